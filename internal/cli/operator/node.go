package operator

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/node"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/tuning"
)

func newNodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "node --dir NODE_DIR",
		Short: "Run one node, until interrupted",
		Long: `The settings are in NODE_DIR/config.toml. The variable ALLOT_API_LISTEN overrides api.listen,
and the flag --api.listen overrides both; the same goes for every setting. Lists are separated by commas,
and "none" clears a setting. A misspelt variable is refused, and so is an empty one that would clear a setting.

The TLS certificate is reloaded when its files change, and at SIGHUP.`,
		Example: "  allot node --dir node\n  ALLOT_LOG_FORMAT=json allot node --dir node --api.listen 127.0.0.1:8080",
		Args:    cobra.NoArgs,
	}
	dir, given := requiredDirFlag(cmd), addSettingFlags(cmd, false)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		settings, err := loadSettings(*dir, given)
		if err != nil {
			return err
		}
		reloads := make(chan os.Signal, 1)
		signal.Notify(reloads, syscall.SIGHUP)
		defer signal.Stop(reloads)
		log, flush := openLog(cmd.ErrOrStderr(), settings.Log.New)
		defer flush()
		defer tuning.Apply(1)()
		return node.Run(cmd.Context(), *dir, settings, log, reloads)
	}
	return cmd
}

func loadSettings(dir config.Dir, given overrides) (config.Config, error) {
	settings, err := dir.Load()
	if errors.Is(err, fs.ErrNotExist) {
		return settings, notANode(dir)
	} else if err != nil {
		return settings, err
	}
	return settings, settings.Override(os.LookupEnv, given)
}

func notANode(dir config.Dir) error {
	return fmt.Errorf("%s is no node's folder, as it has no config.toml: make one with `allot init`", dir)
}
