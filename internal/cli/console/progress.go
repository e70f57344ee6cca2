package console

import (
	"fmt"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
)

// progressLineEvery paces progress where there is no terminal to draw a bar on.
const progressLineEvery = 2 * time.Second

// ShowProgress draws a bar on a terminal, and writes a line now and then anywhere else.
func ShowProgress(cmd *cobra.Command, what string, total int) (update func(done int), stop func()) {
	out := cmd.ErrOrStderr()
	if _, ok := TerminalOf(out); !ok {
		last := time.Now()
		return func(done int) {
			if time.Since(last) >= progressLineEvery {
				last = time.Now()
				fmt.Fprintf(out, "%d of %d %s\n", done, total, what)
			}
		}, func() {}
	}
	bar := progressbar.NewOptions(total, progressbar.OptionSetWriter(out), progressbar.OptionSetDescription(what),
		progressbar.OptionShowCount(), progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionSetRenderBlankState(true))
	// A bar that cannot be drawn is no reason to stop paying.
	return func(done int) { _ = bar.Set(done) }, func() { fmt.Fprintln(out) }
}
