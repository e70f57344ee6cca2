package notices

import (
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/node/config"
)

const (
	choiceHeading  = "allot upgrade choice"
	choiceVersion  = 1
	maxChoiceBytes = 4 << 10
)

// isUnsafe reports whether the rules suspend voters without a cap. A node approves the next version by itself then.
func isUnsafe(a *governance.Agenda) bool { return a.HasNotices() && !a.Rules().Evictions }

// choice is the last approval or withdrawal that the operator gave under such rules.
type choice struct{ notice atomic.Pointer[txn.Notice] }

func (c *choice) load(dir config.Dir) error {
	text, err := textfile.Read(dir.ChoiceFile(), maxChoiceBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	lines, err := config.AfterHeading(string(text), choiceHeading, choiceVersion)
	if err != nil {
		return fmt.Errorf("%s %w", dir.ChoiceFile(), err)
	}
	if len(lines) != 1 || !txn.Notice(lines[0]).IsAboutChange() {
		return fmt.Errorf("%s must hold one approval or withdrawal after its first line; delete it to have none",
			dir.ChoiceFile())
	}
	c.notice.Store(new(txn.Notice(lines[0])))
	return nil
}

func (c *choice) save(dir config.Dir, n txn.Notice) error {
	text := fmt.Appendf(nil, "%s %d\n%s\n", choiceHeading, choiceVersion, n)
	if err := atomicfile.Write(dir.ChoiceFile(), text, 0o644); err != nil {
		return err
	}
	c.notice.Store(&n)
	return nil
}

func (c *choice) is(n txn.Notice) bool {
	chosen := c.notice.Load()
	return chosen != nil && *chosen == n
}

// due returns the notice by which a voter comes to approve safe rules, or "" if there is none to send. The node
// leaves alone what its operator has chosen, and an approval of a change that is scheduled.
func (c *choice) due(a *governance.Agenda, voter base.Address) txn.Notice {
	if !isUnsafe(a) {
		return ""
	}
	automatic := txn.NoticeApprove + txn.Notice(fmt.Sprint("version=", a.Version+1))
	approval, has := a.ApprovalOf(voter)
	standing := txn.NoticeApprove + txn.Notice(approval.Change)
	switch withdrawn := c.is(txn.NoticeWithdraw); {
	case withdrawn && standing == automatic: // It was on its way when the operator withdrew.
		return txn.NoticeWithdraw
	case withdrawn, has && (standing == automatic || c.is(standing) || approval.Change == a.Scheduled.Change):
		return ""
	}
	return automatic
}
