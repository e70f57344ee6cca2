package cli

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/config"
	"github.com/allot-ledger/allot/internal/node"
)

func init() { register(newNodeCommand) }

func newNodeCommand() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:     "node --dir NODE_DIR",
		Short:   "Run one node, until interrupted",
		Example: "  allot node --dir ./net/node0",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().StringVar(&dir, "dir", "", "the node's folder")
	_ = cmd.MarkFlagRequired("dir")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		settings, err := config.Dir(dir).Load()
		if err != nil {
			return err
		}
		n, err := node.Open(config.Dir(dir), settings, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
		if err != nil {
			return err
		}
		if err := n.Start(); err != nil {
			_ = n.Close() // The first error is the one that explains.
			return err
		}
		select {
		case <-cmd.Context().Done():
		case <-n.Done():
		}
		return n.Close()
	}
	return cmd
}
