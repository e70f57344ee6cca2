package founding

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/member"
)

// Row is one line of the allocations.
type Row struct {
	Line    int
	Address base.Address
	Amount  base.Amount
	Name    string
}

// Plan is all that the founders agree on.
type Plan struct {
	Network   string
	Params    genesis.Params
	Authority base.Address
	Operators []Operator
	Rows      []Row
	// Stake is the balance of each operator whom the rows leave out.
	Stake base.Amount
}

// Names maps the operators' names, in lower case, to their accounts.
func (p *Plan) Names() map[string]base.Address {
	names := map[string]base.Address{}
	for _, o := range p.Operators {
		names[strings.ToLower(o.Name)] = o.Address
	}
	return names
}

// LeftOut returns the names of the operators whom the rows leave out, and who so get Stake.
func (p *Plan) LeftOut() (names []string) {
	listed := map[base.Address]bool{}
	for _, row := range p.Rows {
		listed[row.Address] = true
	}
	for _, o := range p.Operators {
		if !listed[o.Address] {
			names = append(names, o.Name)
		}
	}
	return names
}

// Peers returns the addresses of all operators' nodes.
func (p *Plan) Peers() (peers []string) {
	for _, o := range p.Operators {
		peers = union(peers, o.Peers)
	}
	return peers
}

// Genesis returns the network's genesis. Neither the order of the inputs nor the clock affects
// it: its time is that of the newest operator file.
func (p *Plan) Genesis() (*genesis.Genesis, error) {
	if err := p.checkDistinct(); err != nil {
		return nil, err
	}
	g := &genesis.Genesis{Version: genesis.Version, Network: p.Network, Params: p.Params, Authority: p.Authority}
	places, lines, names := map[base.Address]int{}, map[base.Address]int{}, p.Names()
	for i, o := range p.Operators {
		g.Time, places[o.Address] = max(g.Time, o.Created), i
		g.Alloc = append(g.Alloc, genesis.Allocation{Address: o.Address, Name: o.Name, Amount: p.Stake, Keys: o.Keys})
	}
	if g.Permissioned() {
		if err := errors.Join(p.checkNames(), p.addNodes(g)); err != nil {
			return nil, err
		}
	}
	var problems textfile.Problems
	for _, row := range p.Rows {
		row.Name = textfile.Plain(row.Name)
		place, isOperator := places[row.Address]
		_, nameTaken := names[strings.ToLower(row.Name)]
		switch {
		case lines[row.Address] != 0:
			problems.Add(row.Line, fmt.Errorf("the account is on line %d too", lines[row.Address]))
		case row.Amount < p.Params.MinBalance:
			problems.Add(row.Line, fmt.Errorf("%s coins are below the minimum balance of %s",
				row.Amount.Coins(), p.Params.MinBalance.Coins()))
		case isOperator:
			g.Alloc[place].Amount = row.Amount
		case !genesis.ValidName(row.Name):
			problems.Add(row.Line, checkName(row.Name))
		case nameTaken:
			problems.Add(row.Line, fmt.Errorf("%q is the name of an operator, who has another account", row.Name))
		default:
			g.Alloc = append(g.Alloc, genesis.Allocation{Address: row.Address, Name: row.Name, Amount: row.Amount})
		}
		lines[row.Address] = row.Line
	}
	if err := problems.Err(); err != nil {
		return nil, fmt.Errorf("the allocations: %w", err)
	}
	if _, isOperator := places[p.Authority]; g.Permissioned() && !isOperator && lines[p.Authority] == 0 {
		return nil, fmt.Errorf("the authority %s needs coins for its fees: add it to the allocations", p.Authority)
	}
	for _, part := range [][]genesis.Allocation{g.Alloc[:len(p.Operators)], g.Alloc[len(p.Operators):]} {
		slices.SortFunc(part, func(a, b genesis.Allocation) int {
			return cmp.Or(cmp.Compare(a.Name, b.Name), a.Address.Compare(b.Address))
		})
	}
	return g, g.Validate()
}

// addNodes has each founder vouch for their node. The allocations are still in the operators' order.
func (p *Plan) addNodes(g *genesis.Genesis) error {
	owners := map[member.NodeID]string{}
	for i, o := range p.Operators {
		node, err := o.Node()
		if err != nil {
			return err
		}
		if other, taken := owners[node]; taken && !node.IsZero() {
			return fmt.Errorf("the operators %q and %q have the same node", other, o.Name)
		}
		g.Alloc[i].Node, owners[node] = node, o.Name
	}
	return nil
}

// checkNames keeps founders from posing as each other, as the ledger does for those who are admitted later.
// Unlike those, a founder may have a name in any script.
func (p *Plan) checkNames() error {
	first := map[string]string{}
	for _, o := range p.Operators {
		if slices.ContainsFunc(strings.Fields(o.Name), mixesAlphabets) {
			return fmt.Errorf("the name %+q mixes Latin, Greek or Cyrillic letters in a word, "+
				"so it could pass for another", o.Name)
		}
		if member.CheckName(o.Name) != nil {
			continue
		}
		if other, taken := first[member.Likeness(o.Name)]; taken {
			return fmt.Errorf("the names %q and %q look too much alike: change one in its operator file", other, o.Name)
		}
		first[member.Likeness(o.Name)] = o.Name
	}
	return nil
}

func mixesAlphabets(word string) bool {
	found := 0
	for _, alphabet := range []*unicode.RangeTable{unicode.Latin, unicode.Greek, unicode.Cyrillic} {
		if strings.ContainsFunc(word, func(r rune) bool { return unicode.Is(alphabet, r) }) {
			found++
		}
	}
	return found > 1
}

// checkDistinct keeps one node from counting as two operators.
func (p *Plan) checkDistinct() error {
	if len(p.Operators) > MaxOperators {
		return fmt.Errorf("a network has at most %d founders", MaxOperators)
	}
	for i, a := range p.Operators {
		for _, b := range p.Operators[:i] {
			var shared string
			switch {
			case a.Keys.Vote == b.Keys.Vote || a.Keys.Selection == b.Keys.Selection:
				shared = "voting key"
			case a.Address == b.Address:
				shared = "account"
			case strings.EqualFold(a.Name, b.Name):
				shared = "name"
			default:
				continue
			}
			return fmt.Errorf("the operators %q and %q have the same %s", b.Name, a.Name, shared)
		}
	}
	if len(p.Operators) == 0 {
		return errors.New("a network needs at least one operator file")
	}
	return nil
}
