package contract

import (
	"errors"
	"strconv"
)

// given is a flag's text, which may be absent but not empty: an unset shell variable must not choose the default.
type given string

func (g *given) String() string { return string(*g) }
func (*given) Type() string     { return "string" }

func (g *given) Set(text string) error {
	if text == "" {
		return errors.New("it is empty")
	}
	*g = given(text)
	return nil
}

// count is a flag's number in decimal. pflag's own would take 010 for 8.
type count uint32

func (c *count) String() string { return strconv.FormatUint(uint64(*c), 10) }
func (*count) Type() string     { return "number" }

func (c *count) Set(text string) error {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return errors.New("it must be a small whole number")
	}
	*c = count(n)
	return nil
}
