// Package operator has the commands of someone who founds a network or runs a node.
package operator

import "github.com/spf13/cobra"

// Commands returns them in the order in which help lists them.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		newDevnetCommand(), newInitCommand(), newGenesisCommand(), newNodeCommand(),
		newStatusCommand(), newVotingCommand(), newMemberCommand(), newDutiesCommand(),
		newUpgradeCommand(), newRestartCommand(), newExportCommand(), newVerifyCommand(), newFeedCommand(),
		newTokenCommand(), newExplorerCommand(), newAuditCommand(), newBackupCommand(), newRestoreCommand(),
	}
}
