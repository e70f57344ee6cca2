package textfile

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// maxProblems is how many faulty lines one error lists, and how many items List does.
const maxProblems = 20

// Problems collects what is wrong with a file's lines, so that one run shows it all.
type Problems struct {
	listed []string
	count  int
}

// Add notes a problem.
func (p *Problems) Add(line int, err error) {
	p.count++
	if p.count <= maxProblems {
		p.listed = append(p.listed, fmt.Sprintf("line %d: %v", line, err))
	}
}

// Err returns nil if there is no problem.
func (p *Problems) Err() error {
	switch p.count {
	case 0:
		return nil
	case 1:
		return errors.New(p.listed[0])
	}
	text := fmt.Sprintf("%d lines have problems:\n  %s", p.count, strings.Join(p.listed, "\n  "))
	if more := p.count - len(p.listed); more > 0 {
		text += fmt.Sprintf("\n  and %d more", more)
	}
	return errors.New(text)
}

// List names the different items that are not empty, and counts those that are too many to read.
func List(items []string) string {
	var listed []string
	seen := map[string]bool{"": true}
	for _, item := range items {
		if !seen[item] {
			seen[item], listed = true, append(listed, item)
		}
	}
	if more := len(listed) - maxProblems; more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(listed[:maxProblems], ", "), more)
	}
	return cmp.Or(strings.Join(listed, ", "), "none")
}
