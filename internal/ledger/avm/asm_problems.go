package avm

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Limits on the assembler's error.
const (
	maxProblems     = 20
	maxProblemBytes = 240
)

type problem struct {
	line int
	err  error
}

// problems are the mistakes found in a source.
type problems struct {
	list []problem
	// enough is set once there is no use in reading on.
	enough bool
}

func (p *problems) report(at Position, err error) {
	if err != nil && !p.enough {
		p.list = append(p.list, problem{line: at.Line, err: shortened(err)})
		p.enough = len(p.list) == maxProblems
	}
}

// stop reports a mistake that would make a mistake of all that follows.
func (p *problems) stop(at Position, err error) {
	p.report(at, err)
	p.enough = true
}

// dismiss replaces the list with the one sign that the source is no TEAL.
func (p *problems) dismiss(at Position, sign error) {
	err := fmt.Errorf("%w, which begins with #pragma version: %w", ErrNotTEAL, shortened(sign))
	p.list, p.enough = []problem{{line: at.Line, err: err}}, true
}

// shortened cuts the middle out of an error that quotes a long word, since the cause is at one end or the other.
func shortened(err error) error {
	text := err.Error()
	if len(text) <= maxProblemBytes {
		return err
	}
	const kept = maxProblemBytes / 4
	return errors.New(strings.ToValidUTF8(text[:kept]+"…"+text[len(text)-kept:], ""))
}

func (p *problems) err() error {
	slices.SortStableFunc(p.list, func(x, y problem) int { return cmp.Compare(x.line, y.line) })
	var errs []error
	for _, each := range p.list {
		errs = append(errs, fmt.Errorf("%d: %w", each.line+1, each.err))
	}
	return errors.Join(errs...)
}
