package explorer

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// A reader's own contract files stay in their browser, which sends them along each time that it asks for a page.
// So the node keeps nothing, and no reader's file can reach another.

// Limits on the files of one request. A browser leaves out their programs, which are most of them.
const (
	maxReadersFiles = 16
	maxReadersBytes = 512 << 10
	// maxReadersAtOnce bounds the requests whose files are in memory.
	maxReadersAtOnce = 16
)

// readersFiles has an ARC-56 or ARC-32 file for each of some applications.
type readersFiles map[base.AppID]json.RawMessage

type readersFilesKey struct{}

// withFiles asks for the page at data/Page.
type withFiles struct {
	Page  string       `json:"page"`
	Files readersFiles `json:"files"`
}

// pagesWithFiles answers a withFiles by one of pages, which have no guard of their own.
func pagesWithFiles(pages http.Handler) web.HandlerFunc {
	return web.NewGate(maxReadersAtOnce, "pages with readers' files").Limit(
		func(w http.ResponseWriter, r *http.Request) error {
			asked, err := readWithFiles(w, r)
			if err != nil {
				return err
			}
			page, err := url.ParseRequestURI(Path + "data/" + asked.Page)
			if err != nil {
				return web.Errorf(http.StatusBadRequest, "%.100q is no page", asked.Page)
			}
			inner := r.Clone(context.WithValue(r.Context(), readersFilesKey{}, asked.Files))
			inner.Method, inner.URL, inner.Body, inner.ContentLength = http.MethodGet, page, http.NoBody, 0
			pages.ServeHTTP(w, inner)
			return nil
		})
}

func readWithFiles(w http.ResponseWriter, r *http.Request) (asked withFiles, _ error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxReadersBytes))
	if _, isTooLarge := errors.AsType[*http.MaxBytesError](err); isTooLarge {
		return asked, web.Errorf(http.StatusRequestEntityTooLarge,
			"a tab's files may have %d KiB in all, without their programs", maxReadersBytes>>10)
	}
	if err == nil {
		err = json.Unmarshal(body, &asked)
	}
	if err != nil {
		return asked, web.Errorf(http.StatusBadRequest, "reading the request: %w", err)
	}
	if len(asked.Files) > maxReadersFiles {
		return asked, web.Errorf(http.StatusBadRequest, "a tab may have the files of %d applications", maxReadersFiles)
	}
	return asked, nil
}

func readersContract(file []byte) (*arc56.Contract, error) {
	contract, err := arc56.Parse(file)
	if err != nil {
		return nil, web.Errorf(http.StatusBadRequest, "%s", visible(err.Error()))
	}
	return contract, nil
}
