package txn

import (
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
)

// Limits on a call.
const (
	MaxArgs       = 16
	MaxArgBytes   = 16 << 10 // All of them together.
	maxOneArg     = 4096
	MaxReferences = 8 // Accounts, applications, assets and boxes together.
	MaxAccess     = 16
	MaxGlobalKeys = 64
	MaxLocalKeys  = 16
	MaxExtraPages = 7
	// PageBytes is what an application's two programs may take together, and again for each extra page.
	PageBytes   = 2048
	MaxAppBytes = PageBytes * (1 + MaxExtraPages)
	maxBoxName  = 64
)

// The sizes that the least fee covers, and the limits of rules without LargePrograms.
const (
	BasicArgBytes   = 2048
	BasicExtraPages = 3
	BasicAppBytes   = PageBytes * (1 + BasicExtraPages)
)

// LargeCalls says in words which calls are large.
const LargeCalls = "more than 3 extra pages or 2048 bytes of arguments, and updates that change an application's size,"

func totalBytes(list [][]byte) (n int) {
	for _, item := range list {
		n += len(item)
	}
	return n
}

// ArgBytes returns the length of all the arguments.
func (c *Call) ArgBytes() int { return totalBytes(c.Args) }

// Resizes reports whether c is an update that replaces the application's global schema and its extra pages.
func (c *Call) Resizes() bool {
	return c.App != 0 && c.OnCompletion == UpdateApplication && (c.ExtraPages != 0 || c.GlobalSchema != Schema{})
}

// IsLarge reports whether c takes rules with LargePrograms.
func (c *Call) IsLarge() bool {
	return c.ExtraPages > BasicExtraPages || c.ArgBytes() > BasicArgBytes ||
		len(c.Approval)+len(c.Clear) > BasicAppBytes || c.Resizes()
}

// SetsPrograms reports whether c creates or updates an application.
func (c *Call) SetsPrograms() bool { return c.App == 0 || c.OnCompletion == UpdateApplication }

// References counts the items of the four lists.
func (c *Call) References() int { return len(c.Accounts) + len(c.Apps) + len(c.Assets) + len(c.Boxes) }

func (s Schema) over(limit uint64) bool { return s.Uints > limit || s.Bytes > limit-s.Uints }

func (c *Call) check() error {
	creates, updates := c.App == 0, c.OnCompletion == UpdateApplication
	switch {
	case c.OnCompletion > DeleteApplication:
		return errors.New("invalid application OnCompletion")
	case !creates && !updates && len(c.Approval)+len(c.Clear) > 0:
		return errors.New("programs may only be specified during application creation or update")
	case !creates && c.LocalSchema != Schema{}:
		return errors.New("inappropriate non-zero tx.LocalStateSchema: it is immutable")
	case !creates && !updates && c.GlobalSchema != Schema{}:
		return errors.New("inappropriate non-zero tx.GlobalStateSchema: only an update can change it")
	case !creates && !updates && c.ExtraPages != 0:
		return errors.New("inappropriate non-zero tx.ExtraProgramPages: only an update can change it")
	case creates && c.RejectVersion != 0:
		return errors.New("tx.RejectVersion cannot be set during creation")
	case len(c.Args) > MaxArgs:
		return fmt.Errorf("too many application args, max %d", MaxArgs)
	case c.ArgBytes() > MaxArgBytes:
		return fmt.Errorf("application args total length too long, max len %d bytes", MaxArgBytes)
	case slices.ContainsFunc(c.Args, func(arg []byte) bool { return len(arg) > maxOneArg }):
		return fmt.Errorf("an application arg is too long, max len %d bytes", maxOneArg)
	case len(c.Access) > MaxAccess:
		return fmt.Errorf("tx.Access too long, max number of references is %d", MaxAccess)
	case len(c.Access) > 0 && c.References() > 0:
		return errors.New("tx.Accounts, tx.ForeignApps, tx.ForeignAssets and tx.Boxes " +
			"can't be used when tx.Access is used")
	case len(c.Accounts) > MaxReferences:
		return fmt.Errorf("tx.Accounts too long, max number of accounts is %d", MaxReferences)
	case len(c.Apps) > MaxReferences:
		return fmt.Errorf("tx.ForeignApps too long, max number of foreign apps is %d", MaxReferences)
	case len(c.Assets) > MaxReferences:
		return fmt.Errorf("tx.ForeignAssets too long, max number of foreign assets is %d", MaxReferences)
	case len(c.Boxes) > MaxReferences:
		return fmt.Errorf("tx.Boxes too long, max number of box references is %d", MaxReferences)
	case c.References() > MaxReferences:
		return fmt.Errorf("tx references exceed MaxAppTotalTxnReferences = %d", MaxReferences)
	case c.ExtraPages > MaxExtraPages:
		return fmt.Errorf("tx.ExtraProgramPages exceeds MaxAbsoluteExtraProgramPages = %d", MaxExtraPages)
	case c.GlobalSchema.over(MaxGlobalKeys):
		return fmt.Errorf("tx.GlobalStateSchema too large, max number of keys is %d", MaxGlobalKeys)
	case c.LocalSchema.over(MaxLocalKeys):
		return fmt.Errorf("tx.LocalStateSchema too large, max number of keys is %d", MaxLocalKeys)
	}
	pages := c.ExtraPages
	if !creates && !c.Resizes() {
		pages = MaxExtraPages // The ledger knows how many the application has.
	}
	return errors.Join(c.CheckSize(pages), c.checkReferences())
}

// CheckSize refuses programs that do not fit an application with some extra pages.
func (c *Call) CheckSize(extraPages uint32) error {
	switch limit := PageBytes * int(1+extraPages); {
	case len(c.Approval) > limit:
		return fmt.Errorf("approval program too long. max len %d bytes", limit)
	case len(c.Clear) > limit:
		return fmt.Errorf("clear state program too long. max len %d bytes", limit)
	case len(c.Approval)+len(c.Clear) > limit:
		return fmt.Errorf("app programs too long. max total len %d bytes", limit)
	}
	return nil
}

func (c *Call) checkReferences() error {
	for i, box := range c.Boxes {
		if box.Index > uint64(len(c.Apps)) {
			return fmt.Errorf("tx.Boxes[%d].Index is %d. Exceeds len(tx.ForeignApps)", i, box.Index)
		}
		if len(box.Name) > maxBoxName {
			return fmt.Errorf("tx.Boxes[%d].Name too long, max len %d bytes", i, maxBoxName)
		}
	}
	at := func(place uint64) (r Resource) {
		if place-1 < uint64(len(c.Access)) {
			r = c.Access[place-1]
		}
		return r
	}
	account := func(place uint64) bool { return place == 0 || !at(place).Address.IsZero() }
	app := func(place uint64) bool { return place == 0 || at(place).App != 0 }
	for i, r := range c.Access {
		switch named := r.others(); {
		case named > 1 || named == 1 && (r.Box.Index != 0 || len(r.Box.Name) > 0):
			return fmt.Errorf("tx.Access[%d] has fields from multiple types", i)
		case len(r.Box.Name) > maxBoxName:
			return fmt.Errorf("tx.Access[%d] box Name too long, max len %d bytes", i, maxBoxName)
		case !account(r.Holding.Address) || !account(r.Locals.Address) || !app(r.Locals.App) || !app(r.Box.Index),
			r.Holding != HoldingRef{} && at(r.Holding.Asset).Asset == 0:
			return fmt.Errorf("tx.Access[%d] refers to an item that is missing or of another type", i)
		case c.App == 0 && r.Locals != LocalsRef{} && r.Locals.App == 0:
			return fmt.Errorf("tx.Access[%d]: 0 App in LocalsRef during app create is not allowed or necessary", i)
		}
	}
	return nil
}

// others counts the fields that are set, but for the box.
func (r *Resource) others() (n int) {
	fields := []bool{
		!r.Address.IsZero(), r.Asset != 0, r.App != 0, r.Holding != HoldingRef{}, r.Locals != LocalsRef{},
	}
	for _, set := range fields {
		if set {
			n++
		}
	}
	return n
}

// IsBox reports whether r is a box reference, if only an empty one.
func (r *Resource) IsBox() bool { return r.others() == 0 }

// AccessedApp returns the application at a place in a checked access list.
func (c *Call) AccessedApp(place uint64) base.AppID {
	if place == 0 {
		return c.App
	}
	return c.Access[place-1].App
}

// AccessedAccount returns the account at a place in a call's checked access list.
func (t *Transaction) AccessedAccount(place uint64) base.Address {
	if place == 0 {
		return t.Sender
	}
	return t.Call.Access[place-1].Address
}
