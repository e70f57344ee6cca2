package narrator

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/edit"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/specs"
)

// What is told of one group.
const (
	maxInnerLines    = 64
	maxValueLetters  = 200
	maxReasonLetters = 1000
)

// story is the lines about one group.
type story struct {
	shelf specs.Shelf
	// states are asked in turn what an application or an asset is. The one before a block knows what that deleted.
	states []*ledger.State
	names  map[base.Address]string
	// called has the accounts of the applications that the group has called so far.
	called map[base.Address]base.AppID

	lines      strings.Builder
	innerLines int
}

func (n *Narrator) newStory(shelf specs.Shelf, states ...*ledger.State) *story {
	return &story{shelf: shelf, states: states, names: n.names, called: map[base.Address]base.AppID{}}
}

func (s *story) text() string {
	if more := s.innerLines - maxInnerLines; more > 0 {
		s.add("", 1, fmt.Sprintf("and %d more inner transactions and events", more))
	}
	return s.lines.String()
}

func (s *story) add(heading string, depth int, text string) {
	fmt.Fprintf(&s.lines, "%-11s %s%s\n", heading, strings.Repeat("  ", depth), text)
}

// shown makes anybody's text safe for a terminal, and short.
func shown(text string, letters int) string {
	return textfile.Printable(textfile.Shortened(text, letters))
}

// hasRoom counts a line that is under a transaction's own.
func (s *story) hasRoom() bool {
	s.innerLines++
	return s.innerLines <= maxInnerLines
}

// tell adds a transaction's line, and those of its events and inner transactions.
func (s *story) tell(heading string, depth int, t avm.Txn) {
	var contract *arc56.Contract
	if t.Call != nil {
		contract = s.contract(t)
		s.called[txn.AppAddress(t.AppID())] = t.AppID()
	}
	if depth == 0 {
		s.add(heading, 0, s.sentence(t, contract)+"  "+t.ID.String())
	} else if s.hasRoom() {
		s.add("", depth, s.sentence(t, contract))
	}
	for _, entry := range t.Logs {
		if event, isEvent := contract.ReadEvent(entry); isEvent && s.hasRoom() {
			s.add("", depth+1, "emits "+shown(event.Text(s.name), maxValueLetters))
		}
	}
	for _, inner := range t.Inner {
		s.tell("", depth+1, inner)
	}
}

// contract returns nil if there is no file, or the ledger fails to say which it is: a line can do without.
func (s *story) contract(t avm.Txn) *arc56.Contract {
	if t.Call.App == 0 {
		return s.shelf.ForProgram(t.AppID(), t.Call.Approval)
	}
	for _, state := range s.states {
		if contract, _ := s.shelf.Contract(state, t.Call.App); contract != nil {
			return contract
		}
	}
	return nil
}

func (s *story) name(address base.Address) string {
	if id := s.called[address]; id != 0 {
		return fmt.Sprint("app ", id)
	}
	if address == edit.Mint {
		return "the mint"
	}
	text := address.String()
	return cmp.Or(textfile.Printable(s.names[address]), text[:6]+"…"+text[len(text)-4:])
}

func (s *story) sentence(t avm.Txn, contract *arc56.Contract) string {
	text := s.name(t.Sender) + " "
	switch {
	case t.Call != nil:
		text += s.call(t, contract)
	case t.Type == txn.Pay:
		text += fmt.Sprintf("pays %s to %s", t.Amount.Coins(), s.name(t.Receiver))
	case t.Type == txn.KeyReg && t.Keys.Online():
		text += "registers voting keys"
	case t.Type == txn.KeyReg:
		text += "gives up voting keys"
	default:
		text += s.assetAction(t)
	}
	if heir := cmp.Or(t.CloseTo, t.Transfer.CloseTo); !heir.IsZero() {
		text += ", and closes to " + s.name(heir)
	}
	if !t.RekeyTo.IsZero() {
		text += ", and rekeys to " + s.name(t.RekeyTo)
	}
	return text
}

func (s *story) assetAction(t avm.Txn) string {
	id := cmp.Or(t.Asset, t.NamedAsset())
	asset := fmt.Sprint("asset ", id)
	switch t.AssetAction() {
	case txn.Creates:
		if id == 0 {
			asset = "an asset"
		}
		return fmt.Sprintf("creates %s, named %s", asset, strconv.QuoteToGraphic(t.Config.Params.Name))
	case txn.Configures:
		return "sets the roles of " + asset
	case txn.Destroys:
		return "destroys " + asset
	case txn.OptsIn:
		return "opts in to " + asset
	case txn.Freezes, txn.Thaws:
		return fmt.Sprintf("%ss %s as held by %s", t.AssetAction(), asset, s.name(t.Freeze.Account))
	case txn.ClawsBack:
		return fmt.Sprintf("claws back %s from %s to %s",
			s.units(id, t.Transfer.Amount), s.name(t.Transfer.Sender), s.name(t.Transfer.Receiver))
	default:
		return fmt.Sprintf("sends %s to %s", s.units(id, t.Transfer.Amount), s.name(t.Transfer.Receiver))
	}
}

func (s *story) units(id base.AssetID, n base.Units) string {
	for _, state := range s.states {
		if asset, exists, _ := money.AssetOf(state, id); exists {
			return fmt.Sprintf("%s of asset %d", n.Decimal(asset.Decimals), id)
		}
	}
	return fmt.Sprintf("%d base units of asset %d", n, id)
}

var callVerbs = map[txn.OnCompletion]string{
	txn.OptIn:             "opts in to",
	txn.CloseOut:          "closes out of",
	txn.ClearState:        "clears its state in",
	txn.UpdateApplication: "updates",
	txn.DeleteApplication: "deletes",
}

func (s *story) call(t avm.Txn, contract *arc56.Contract) string {
	verb := cmp.Or(callVerbs[t.Call.OnCompletion], "calls")
	if t.Call.App == 0 {
		verb = "creates"
	} else if string(t.Note) == edit.Note && t.Fee == 0 && t.IsUnsigned() {
		return "sets state of " + appText(t.AppID(), contract)
	}
	text := verb + " " + appText(t.AppID(), contract)
	called, isRead := contract.ReadCall(&t.Transaction)
	if !isRead {
		return text + rawArguments(t.Call.Args)
	}
	text += ": " + shown(called.Text(s.name), maxValueLetters)
	if result, _, _ := called.Method.Result(t.Logs); !result.IsZero() {
		text += " returned " + shown(result.Text(s.name), maxValueLetters)
	}
	return text
}

func appText(id base.AppID, contract *arc56.Contract) string {
	text := fmt.Sprint("app ", id)
	if id == 0 {
		text = "an app"
	}
	if contract != nil && contract.Name != "" {
		text += " (" + shown(contract.Name, maxValueLetters) + ")"
	}
	return text
}

func rawArguments(args [][]byte) string {
	if len(args) == 0 {
		return ""
	}
	texts := make([]string, len(args))
	for i, arg := range args {
		texts[i] = arc56.Bytes(arg).String()
	}
	return " with " + shown(strings.Join(texts, ", "), maxValueLetters)
}
