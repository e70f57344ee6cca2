package develop

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

const bytesHelp = "Bytes are written as str:memo, int:7, addr:…, b64:… or abi:TYPE:VALUE."

// parseName reads a key or a box's name, which is text unless it has a colon.
func parseName(text string) ([]byte, error) {
	if !strings.Contains(text, ":") {
		return []byte(text), nil
	}
	return base.ParseBytes(text)
}

func newSetStateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set-state APP KEY [VALUE]",
		Short: "Set or delete a key of an application's global state, or of its state in an account",
		Long:  "A VALUE of digits is a number, and any other is bytes. " + bytesHelp + " A KEY may be plain text.",
		Example: "  allot dev set-state 1001 count 7\n  allot dev set-state 1001 name str:Ada --account dev1\n" +
			"  allot dev set-state 1001 count --delete",
		Args: console.WantArgs(2, 3),
	}
	s := steer(cmd)
	account := cmd.Flags().String("account", "", "set its state in this `ACCOUNT`, which is opted in if it must")
	remove := cmd.Flags().Bool("delete", false, "delete the key")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		app, appErr := session.ParseAppID(args[0])
		key, err := parseName(args[1])
		if err := errors.Join(appErr, err); err != nil {
			return err
		} else if *remove == (len(args) == 3) {
			return errors.New("give either a VALUE or --delete")
		}
		r := request{method: http.MethodPost, path: fmt.Sprintf("applications/%d/state", app)}
		r.query = url.Values{"key": {base.SpellBytes(key)}}
		what := fmt.Sprintf("The key %s of application %d", avm.Bytes(key).Readable(), app)
		if *account != "" {
			address, err := s.Account(*account)
			if err != nil {
				return err
			}
			r.query.Set("account", address.String())
			what += " in " + s.Labeler()(address)
		}
		if *remove {
			r.method = http.MethodDelete
			return s.edit(r, "%s is deleted", what)
		}
		if number, err := strconv.ParseUint(args[2], 10, 64); err == nil {
			r.query.Set("uint", args[2])
			return s.edit(r, "%s is the number %d", what, number)
		}
		value, err := base.ParseBytes(args[2])
		if err != nil {
			return fmt.Errorf("the value is no number from 0 to 2^64 − 1, and no bytes: %w", err)
		}
		r.query.Set("bytes", base.SpellBytes(value))
		return s.edit(r, "%s is the bytes %s", what, avm.Bytes(value).Readable())
	}
	return cmd
}

func readBox(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	contents, err := io.ReadAll(io.LimitReader(file, avm.MaxBoxBytes+1))
	if len(contents) > avm.MaxBoxBytes {
		return nil, fmt.Errorf("%s has more than the %d bytes of a box", path, avm.MaxBoxBytes)
	}
	return contents, err
}

func newSetBoxCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set-box APP NAME [CONTENTS]",
		Short: "Make, replace or delete an application's box",
		Long:  bytesHelp + " A NAME may be plain text.",
		Example: "  allot dev set-box 1001 memo str:Hello\n  allot dev set-box 1001 int:7 --file page.bin\n" +
			"  allot dev set-box 1001 memo --delete",
		Args: console.WantArgs(2, 3),
	}
	s := steer(cmd)
	file := cmd.Flags().String("file", "", "take the contents from this `FILE`, byte for byte")
	remove := cmd.Flags().Bool("delete", false, "delete the box")
	cmd.MarkFlagsMutuallyExclusive("file", "delete")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		app, appErr := session.ParseAppID(args[0])
		name, err := parseName(args[1])
		if err := errors.Join(appErr, err); err != nil {
			return err
		}
		r := request{method: http.MethodPost, path: fmt.Sprintf("applications/%d/box", app)}
		r.query = url.Values{"name": {base.SpellBytes(name)}}
		what := fmt.Sprintf("The box %s of application %d", avm.Bytes(name).Readable(), app)
		switch {
		case (*remove || *file != "") == (len(args) == 3):
			return errors.New("give one of CONTENTS, --file and --delete")
		case *remove:
			r.method = http.MethodDelete
			return s.edit(r, "%s is deleted", what)
		case *file != "":
			r.body, err = readBox(*file)
		default:
			r.body, err = base.ParseBytes(args[2])
		}
		if err != nil {
			return err
		}
		return s.edit(r, "%s has those %d bytes", what, len(r.body))
	}
	return cmd
}
