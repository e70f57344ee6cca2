package config

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base/codec"
)

// AfterHeading returns the lines of a small file that follow its first, which is a heading and a version.
// Blank lines and the space around each are left out.
func AfterHeading(text, heading string, latest int) ([]string, error) {
	var lines []string
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	if len(lines) > 0 {
		number, headed := strings.CutPrefix(lines[0], heading+" ")
		if version, err := strconv.Atoi(number); headed && err == nil {
			return lines[1:], codec.CheckVersion(version, latest)
		}
	}
	return nil, fmt.Errorf("does not begin with the line \"%s %d\"", heading, latest)
}
