package avm_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// txnFieldRow is a line of testdata/txn_fields.txt, with the transaction above it.
type txnFieldRow struct {
	member string
	// sent is the versions that can send the member as an inner transaction.
	sent span

	number    byte
	name      string
	read, set span
	list      bool
	want      string
}

// never is a span without a version.
var never = span{1, 0}

func txnFieldRows(t *testing.T) (rows []txnFieldRow) {
	var row txnFieldRow
	for _, e := range entries(t, "testdata/txn_fields.txt") {
		if heading, found := strings.CutPrefix(e.text, "given "); found {
			row.sent, row.member = cutSpan(heading, never)
			continue
		}
		c := e.columns(t, 5)
		row.number, row.read, row.want = byte(notation{TB: t}.value(c[0]).Uint), spanOf(t, c[2]), c[4]
		row.name, row.list = strings.CutSuffix(c[1], "[]")
		row.set, _ = cutSpan(c[3], never)
		rows = append(rows, row)
	}
	return rows
}

// reader is a way to read field F, or its item I, of the second member of a group.
type reader struct {
	since  avm.Version
	source string
}

func (row txnFieldRow) readers() (outer, inner []reader) {
	if row.list {
		outer = []reader{
			{2, "txna F I"}, {2, "gtxna 1 F I"}, {3, "1; gtxnsa F I"},
			{5, "I; txnas F"}, {5, "I; gtxnas 1 F"}, {5, "1 I; gtxnsas F"},
		}
		return outer, []reader{{5, "itxna F I"}, {6, "gitxna 1 F I"}, {6, "I; itxnas F"}, {6, "I; gitxnas 1 F"}}
	}
	return []reader{{1, "txn F"}, {1, "gtxn 1 F"}, {3, "1; gtxns F"}}, []reader{{5, "itxn F"}, {6, "gitxn 1 F"}}
}

// opcodes lists those that can name the field.
func (row txnFieldRow) opcodes() (names []string) {
	outer, inner := row.readers()
	for _, r := range append(outer, inner...) {
		statements := split(r.source, ';')
		names = append(names, strings.Fields(statements[len(statements)-1])[0])
	}
	if row.set != never {
		names = append(names, "itxn_field")
	}
	return names
}

func (row txnFieldRow) reading(r reader, item int) string {
	return strings.NewReplacer("F", row.name, "I", fmt.Sprint(item)).Replace(r.source)
}

// expectRead reads the field, or each of its items and one too many, in each of some ways.
func (row txnFieldRow) expectRead(n notation, s scene, before string, readers []reader) {
	items := split(row.want, ' ')
	for _, r := range readers {
		if n.version < r.since {
			continue
		}
		for i, want := range items {
			s.expect(n, before+row.reading(r, i), want)
		}
		if row.list {
			s.expect(n, before+row.reading(r, len(items)), fmt.Sprintf("fails: invalid %s index", row.name))
		}
	}
}

// isEffect reports whether the field's values are in testdata/programs/effects.txt, and not in its row.
func (row txnFieldRow) isEffect() bool { return row.want == "effect" }

func eachTxnField(t *testing.T, do func(*testing.T, txnFieldRow)) {
	for _, row := range txnFieldRows(t) {
		t.Run(row.name, func(t *testing.T) { do(t, row) })
	}
}

func TestTransactionFieldsExistInTheirVersionsOnly(t *testing.T) {
	s := scene{group: "sig pay"}
	eachTxnField(t, func(t *testing.T, row txnFieldRow) {
		span{1, lastVersion}.each(t, func(n notation) {
			exists := row.read.has(n.version)
			s.expectField(n, "", "txn "+row.name, []byte{0x31, row.number}, exists && !row.list)
			s.expectField(n, "", "txna "+row.name+" 0", []byte{0x36, row.number, 0}, exists && row.list)
		})
		span{5, lastVersion}.each(t, func(n notation) {
			code := []byte{0xb2, row.number}
			asCall.expectField(n, "itxn_begin; 1", "itxn_field "+row.name, code, row.set.has(n.version))
		})
	})
}

func TestTransactionFieldsAreRead(t *testing.T) {
	eachTxnField(t, func(t *testing.T, row txnFieldRow) {
		if row.isEffect() {
			return
		}
		outer, _ := row.readers()
		row.read.each(t, func(n notation) {
			member := n.member(row.member)
			if n.version < 2 && (member.Call != nil || !member.RekeyTo.IsZero()) {
				return // Version 1 may not run in such a group.
			}
			row.expectRead(n, scene{group: "pay | sig " + row.member}, "", outer)
			if n.version >= 2 {
				row.expectRead(n, scene{group: "appl | " + row.member}, "", outer[1:2])
			}
		})
		notation{t, lastVersion}.expectTyped(row.reading(outer[0], 0), split(row.want, ' ')[0])
	})
}

// An escrow compares the fields of every type with zero, whatever the type of the transaction.
func TestTransactionFieldsThatAreNotSetAreZero(t *testing.T) {
	always := map[string]bool{"Sender": true, "Fee": true, "FirstValid": true, "LastValid": true}
	eachTxnField(t, func(t *testing.T, row txnFieldRow) {
		if places[row.name] == "" || row.list || always[row.name] {
			return
		}
		n, want := notation{t, lastVersion}, "0"
		switch v := n.value(row.want); {
		case len(v.Bytes) == 32 || len(v.Bytes) == 64:
			want = fmt.Sprint("0x00*", len(v.Bytes))
		case v.IsBytes():
			want = "0x"
		}
		scene{group: "sig keyreg | " + row.member}.expect(n, "txn "+row.name, want)
	})
}

func TestInnerTransactionsHaveTheFieldsThatWereSet(t *testing.T) {
	eachTxnField(t, func(t *testing.T, row txnFieldRow) {
		_, inner := row.readers()
		row.sent.each(t, func(n notation) {
			r := namingAll.expect(n, "send "+row.member, "nothing")
			kind, settings, _ := strings.Cut(row.member, " ")
			want := n.member(kind + " Sender=@self " + settings)
			if len(r.ledger.performed) != 1 || !bytes.Equal(r.ledger.performed[0].Encode(), want.Encode()) {
				t.Fatalf("v%d sent %+v\nwant %+v", n.version, r.ledger.performed, want.Transaction)
			}
			switch {
			case !row.read.has(n.version):
			case n.version == 5:
				row.expectRead(n, namingAll, "send "+row.member+";", inner)
			default:
				row.expectRead(n, namingAll, "begin pay; next "+row.member+"; itxn_submit;", inner)
			}
		})
	})
}

func TestInnerFieldsRefuseTheOtherType(t *testing.T) {
	eachTxnField(t, func(t *testing.T, row txnFieldRow) {
		if row.set == never {
			return
		}
		n, wrong := notation{t, lastVersion}, `"a"`
		if n.values(row.want)[0].IsBytes() {
			wrong = "1"
		}
		source := fmt.Sprintf("itxn_begin; %s; itxn_field %s", wrong, row.name)
		n.expectTypeError(source, "itxn_field arg 0 wanted type")
		unsets := row.name == "Note" || strings.Contains(row.name, "Program") && wrong == "1"
		r := namingAll.run(n, n.program(source))
		if r.finished() != unsets {
			t.Errorf("%s gave %s", source, r)
		}
	})
}
