package command

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

const (
	// MaxAnswerBytes is nearly three times the answer to a full batch.
	MaxAnswerBytes = 256 << 10
	// MaxRemarkBytes bounds what is shown of one run's standard error.
	MaxRemarkBytes = 16 << 10
)

// boundedAnswer keeps a program's output, and stops the program if that is too long.
type boundedAnswer struct {
	text []byte
	stop context.CancelCauseFunc
}

func (a *boundedAnswer) Write(more []byte) (int, error) {
	if len(a.text)+len(more) > MaxAnswerBytes {
		err := fmt.Errorf("it printed more than %d bytes", MaxAnswerBytes)
		a.stop(err)
		return 0, err
	}
	a.text = append(a.text, more...)
	return len(more), nil
}

// remarks shows each line as it comes, since it may ask the user to touch a key or to approve.
type remarks struct {
	out     io.Writer
	speaker string
	line    []byte
	taken   int
}

func (r *remarks) Write(more []byte) (int, error) {
	for _, b := range more {
		r.taken++
		switch {
		case r.taken == MaxRemarkBytes+1:
			r.flush()
			fmt.Fprintf(r.out, "%s says more, which is left out\n", r.speaker)
		case r.taken > MaxRemarkBytes:
			return len(more), nil
		case b == '\n':
			r.flush()
		default:
			r.line = append(r.line, b)
		}
	}
	return len(more), nil
}

func (r *remarks) flush() {
	if text := strings.TrimSpace(string(r.line)); text != "" {
		fmt.Fprintf(r.out, "%s: %s\n", r.speaker, textfile.Printable(text))
	}
	r.line = r.line[:0]
}
