// Command allot runs, inspects and simulates an Allot network.
package main

import (
	"os"

	"github.com/allot-ledger/allot/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
