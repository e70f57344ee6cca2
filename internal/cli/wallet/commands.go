// Package wallet has the commands of someone who holds and pays coins.
package wallet

import "github.com/spf13/cobra"

// Commands returns them in the order in which help lists them.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		newKeyCommand(), newPayCommand(), newBalanceCommand(), newHistoryCommand(), newStatementCommand(),
		newAssetCommand(), newBlockCommand(), newTxCommand(), newMemoCommand(), newReceiptCommand(),
	}
}
