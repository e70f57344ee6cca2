package wallet

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client/payout"
)

// checkReport refuses to replace any file but an earlier report that the new one says all of.
func (f *payoutFlags) checkReport(p *payout.Payout) error {
	if f.report == "" {
		return nil
	}
	info, err := os.Lstat(f.report)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if console.SameFile(f.file, f.report) {
		return errors.New("--report would overwrite the file of payees")
	}
	if info.Mode().IsRegular() {
		old, err := os.Open(f.report)
		if err != nil {
			return err
		}
		defer old.Close()
		if p.Supersedes(old) {
			return nil
		}
	}
	return fmt.Errorf("--report: %s exists, and is not a report of this payout: choose another name, or move it away",
		f.report)
}

// reportFailedCheck reports only a payout that has begun. Of any other, it may be unknown who was paid before.
func (f *payoutFlags) reportFailedCheck(p *payout.Payout) error {
	if !p.HasBegun() {
		return nil
	}
	if err := f.checkReport(p); err != nil {
		return err
	}
	return f.writeReport(p)
}

func (f *payoutFlags) writeReport(p *payout.Payout) error {
	if f.report == "" {
		return nil
	}
	var report bytes.Buffer
	if err := p.Report(&report); err != nil {
		return err
	}
	return atomicfile.Write(f.report, report.Bytes(), 0o600)
}
