// Package clitest runs the commands of one audience, in tests.
package clitest

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/cli/console"
)

// Audience makes an audience's commands afresh.
type Audience func() []*cobra.Command

// Run runs one command line.
func (a Audience) Run(ctx context.Context, args []string, in io.Reader, out, errOut io.Writer) error {
	root := &cobra.Command{Use: "allot", SilenceUsage: true, SilenceErrors: true}
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error { return console.RefuseEmpty(cmd) }
	root.AddCommand(a()...)
	console.ReadDecimals(root)
	root.SetArgs(args)
	root.SetIn(in)
	root.SetOut(out)
	root.SetErr(errOut)
	return root.ExecuteContext(ctx)
}

// Main is a TestMain under which scripts can run allot.
func (a Audience) Main(m *testing.M) {
	testscript.Main(m, map[string]func(){"allot": func() {
		if err := a.Run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr); err != nil {
			fmt.Fprintln(os.Stderr, "allot:", err)
			os.Exit(1)
		}
	}})
}

// Scripts runs the files in testdata, each with an empty wallet. "keep NAME" puts the last output in a variable.
func Scripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("ALLOT_HOME", env.WorkDir+"/wallet")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"keep": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile("stdout")))
			},
		},
	})
}
