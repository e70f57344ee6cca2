package console

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"iter"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

// tableRows is how many rows a Table aligns, and so holds, at once.
const tableRows = 1000

// Table is Columns for any number of rows.
type Table struct {
	out     *bufio.Writer
	columns *tabwriter.Writer
	rows    int
}

// NewTable returns one on the command's output.
func NewTable(cmd *cobra.Command) *Table {
	out := bufio.NewWriter(cmd.OutOrStdout())
	return &Table{out: out, columns: newColumns(out)}
}

// Row adds one. Flush reports if it could not be written.
func (t *Table) Row(cells ...string) {
	fmt.Fprintln(t.columns, strings.Join(cells, "\t"))
	t.rows++
	if t.rows%tableRows == 0 {
		_ = t.columns.Flush()
	}
}

// Flush writes what is left.
func (t *Table) Flush() error {
	if err := t.columns.Flush(); err != nil {
		return err
	}
	return t.out.Flush()
}

// StreamJSON is PrintJSON for a list that need not fit in memory. One that an error cuts short is not valid JSON.
func StreamJSON[T any](cmd *cobra.Command, items iter.Seq2[T, error]) error {
	return streamList(cmd, "", "", items, "\n")
}

// StreamJSONIn is StreamJSON for a list that is the last field of an object. head is a struct with the others.
func StreamJSONIn[Head, T any](cmd *cobra.Command, head Head, field string, items iter.Seq2[T, error]) error {
	text, err := json.MarshalIndent(head, "", indent)
	if err != nil {
		return err
	}
	before := fmt.Sprintf("%s,\n%s%q: ", bytes.TrimSuffix(text, []byte("\n}")), indent, field)
	return streamList(cmd, before, indent, items, "\n}\n")
}

func streamList[T any](cmd *cobra.Command, before, margin string, items iter.Seq2[T, error], after string) error {
	out := bufio.NewWriter(cmd.OutOrStdout())
	separator, end := before+"[", before+"[]"
	for item, err := range items {
		var text []byte
		if err == nil {
			text, err = json.MarshalIndent(item, margin+indent, indent)
		}
		if err == nil {
			_, err = fmt.Fprintf(out, "%s\n%s%s", separator, margin+indent, text)
		}
		if err != nil {
			return cmp.Or(out.Flush(), err)
		}
		separator, end = ",", "\n"+margin+"]"
	}
	fmt.Fprint(out, end, after)
	return out.Flush()
}
