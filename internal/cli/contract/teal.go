// Package contract holds the commands for smart contracts.
package contract

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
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
			Example: "  allot app deploy alice approval.teal --global-ints 1",
		}, newDeployCommand(), newCallCommand(), newStateCommand()),
	}
}

// compileFile names the file in each line of its error, as editors expect.
func compileFile(path string) (*avm.Program, error) {
	source, err := textfile.Read(path, avm.MaxSourceBytes)
	if err != nil {
		return nil, err
	}
	program, err := avm.Assemble(string(source))
	if err != nil {
		return nil, errors.New(path + ":" + strings.ReplaceAll(err.Error(), "\n", "\n"+path+":"))
	}
	return program, nil
}

func newCompileCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "compile FILE",
		Short:   "Turn TEAL into a program, and print the address of its escrow account",
		Example: "  allot teal compile approval.teal -o approval.bin --map approval.map",
		Args:    console.WantArgs(1, 1),
	}
	output := cmd.Flags().StringP("output", "o", "", "write the program's bytes to this `file`")
	mapFile := cmd.Flags().String("map", "", "write a source map to this `file`")
	asJSON := console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		program, err := compileFile(args[0])
		if err != nil {
			return err
		}
		sourceMap, err := json.Marshal(program.SourceMap(args[0]))
		err = errors.Join(err, writeBeside(args[0], *output, program.Code), writeBeside(args[0], *mapFile, sourceMap))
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

// writeBeside writes a file, if one is named, unless that would destroy the source.
func writeBeside(source, path string, contents []byte) error {
	if path == "" {
		return nil
	}
	from, _ := os.Stat(source)
	if to, err := os.Stat(path); err == nil && os.SameFile(from, to) {
		return fmt.Errorf("%s is the source: name another file to write", path)
	}
	return os.WriteFile(path, contents, 0o644)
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
