// Package research has the commands of someone who tests the protocol or measures a network.
package research

import "github.com/spf13/cobra"

// Commands returns them in the order in which help lists them.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		newSimCommand(), newParamsCommand(), newBenchCommand(),
	}
}
