package member

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Verb begins the note of a payment that changes who belongs to the network.
type Verb string

// The authority admits and removes a payment's receiver. A member vouches and unvouches in a payment to themself.
const (
	Admit   Verb = "allot:admit"
	Remove  Verb = "allot:remove"
	Vouch   Verb = "allot:vouch"
	Unvouch Verb = "allot:unvouch"
)

// MaxOrderNodes is how many tickets fit in a note beside a name.
const MaxOrderNodes = 6

const nodeField, nameField = " node=", " name="

// Order is what such a note says.
type Order struct {
	Verb Verb
	// Tickets are the nodes that Admit and Vouch let in.
	Tickets []Ticket
	// Nodes are those that Remove and Unvouch shut out.
	Nodes []NodeID
	// Name is for Admit, and may be empty.
	Name string
}

// IsBare reports whether o is only its verb, which is all that rules without a roll know.
func (o *Order) IsBare() bool { return len(o.Tickets)+len(o.Nodes) == 0 && o.Name == "" }

// Note returns what ParseOrder reads.
func (o *Order) Note() []byte {
	note := []byte(o.Verb)
	for _, t := range o.Tickets {
		note = append(note, nodeField+t.String()...)
	}
	for _, id := range o.Nodes {
		note = append(note, nodeField+id.String()...)
	}
	if o.Name != "" {
		note = append(note, nameField+o.Name...)
	}
	return note
}

// ParseOrder reads a note. The verb is empty if it is no order, and is set even if the rest is wrong.
func ParseOrder(note []byte) (o Order, err error) {
	rest, name, isNamed := strings.Cut(string(note), nameField)
	fields := strings.Split(rest, nodeField)
	verb, nodes := Verb(fields[0]), fields[1:]
	if !slices.Contains([]Verb{Admit, Remove, Vouch, Unvouch}, verb) {
		return Order{}, nil
	}
	o.Verb = verb
	switch {
	case len(nodes) > MaxOrderNodes:
		return o, fmt.Errorf("an order names at most %d nodes", MaxOrderNodes)
	case len(nodes) == 0 && (verb == Vouch || verb == Unvouch):
		return o, errors.New("the order names no node")
	case isNamed && verb != Admit:
		return o, errors.New("only an admission gives a name")
	case isNamed:
		o.Name, err = name, CheckName(name)
	}
	for i := 0; i < len(nodes) && err == nil; i++ {
		err = o.addNode(nodes[i])
	}
	return o, err
}

func (o *Order) addNode(text string) error {
	if o.Verb == Admit || o.Verb == Vouch {
		t, err := ParseTicket(text)
		o.Tickets = append(o.Tickets, t)
		return err
	}
	id, err := ParseNodeID(text)
	o.Nodes = append(o.Nodes, id)
	return err
}
