package contract

import (
	"errors"
	"strconv"
)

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
