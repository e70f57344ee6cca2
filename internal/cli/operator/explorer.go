package operator

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/explorer"
)

type signInLink struct {
	URL       string    `json:"url"`
	TokenName string    `json:"token_name"`
	Expires   time.Time `json:"expires"`
}

func newExplorerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explorer",
		Short: "Print a link that signs a browser in to a node's explorer",
		Long: `The link works once, within ten minutes. The session can only read the explorer. It ends after
twelve hours, when the node stops, or when the token behind it expires or is revoked.`,
		Example: `  allot explorer --dir node
  allot explorer --dir node --as auditor --url https://ledger.acme.example
  allot explorer --node https://ledger.acme.example --token-file auditor.token`,
		Args: cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	as := cmd.Flags().String("as", "", "sign in as the token of this `NAME`, which takes the scope admin")
	address := cmd.Flags().String("url", "", "the `URL` at which the browser reaches the node, if that is another")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := checkBrowserURL(*address); err != nil {
			return err
		}
		node, err := s.Connect()
		if err != nil {
			return err
		}
		path := explorer.LinksPath
		if *as != "" {
			path += "?as=" + url.QueryEscape(*as)
		}
		link, err := client.Post[explorer.Link](cmd.Context(), node, path)
		if client.IsNotFound(err) {
			return errors.New("the node has no explorer to sign in to: see its setting api.explorer")
		} else if err != nil {
			return err
		}
		whole := strings.TrimRight(cmp.Or(*address, node.URL()), "/") + link.Path
		if *asJSON {
			return console.PrintJSON(cmd, signInLink{URL: whole, TokenName: link.Token, Expires: link.Expires})
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), textfile.Printable(whole))
		return err
	}
	return cmd
}

func checkBrowserURL(address string) error {
	if address == "" {
		return nil
	}
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || strings.ContainsAny(address, "?#") {
		return errors.New("--url is not an address such as https://ledger.acme.example:4001")
	}
	return nil
}
