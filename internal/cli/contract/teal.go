// Package contract holds the commands for smart contracts.
package contract

import (
	"encoding/base64"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// Commands returns the top-level commands.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		console.WithSubcommands(&cobra.Command{
			Use:     "teal",
			Short:   "Compile and disassemble programs, without a node",
			Example: "  allot teal compile approval.teal -o approval.bin",
		}, newCompileCommand(), newDisassembleCommand()),
		console.WithSubcommands(&cobra.Command{
			Use:     "app",
			Short:   "Deploy an application, call it and read its state",
			Example: "  allot app deploy alice Guests.arc56.json",
		}, newDeployCommand(), newCallCommand(), newUpdateCommand(), newStateCommand(), newListCommand(),
			newMethodsCommand(), newRememberCommand()),
	}
}

func newCompileCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "compile FILE",
		Short:   "Turn TEAL into a program, and print the address of its escrow account",
		Example: "  allot teal compile approval.teal -o approval.bin --map approval.map",
		Args:    console.WantArgs(1, 1),
	}
	var output, mapFile string
	cmd.Flags().StringVarP(&output, "output", "o", "", "write the program's bytes to this `file`")
	cmd.Flags().StringVar(&mapFile, "map", "", "write a source map to this `file`")
	asJSON := console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		program, err := compileFile(args[0])
		if err != nil {
			return err
		}
		err = save(program, args[0], output, mapFile)
		if err != nil {
			return err
		}
		address := txn.ProgramAddress(program.Code)
		if *asJSON {
			return console.PrintJSON(cmd, struct {
				Address base.Address `json:"address"`
				Program []byte       `json:"program"`
			}{address, program.Code})
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Size     %d bytes\nAddress  %s\nProgram  %s\n",
			len(program.Code), address, base64.StdEncoding.EncodeToString(program.Code))
		return err
	}
	return cmd
}

func newDisassembleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "disassemble FILE",
		Short:   "Print a compiled program as TEAL",
		Example: "  allot teal disassemble approval.bin",
		Args:    console.WantArgs(1, 1),
	}
	asJSON := console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		program, err := io.ReadAll(io.LimitReader(file, avm.MaxDisassembleBytes+1))
		if err != nil {
			return err
		}
		_, err = avm.Assemble(string(program))
		if err == nil { // After an empty line, which is a version, its letters might pass for opcodes.
			return fmt.Errorf("%s is TEAL already, not a compiled program", args[0])
		}
		source, err := avm.Disassemble(program)
		if err != nil {
			return fmt.Errorf("%s is not a compiled program: %w", args[0], err)
		}
		if *asJSON {
			return console.PrintJSON(cmd, struct {
				Source string `json:"source"`
			}{source})
		}
		_, err = io.WriteString(cmd.OutOrStdout(), source)
		return err
	}
	return cmd
}
