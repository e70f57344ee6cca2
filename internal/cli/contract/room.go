package contract

import (
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// room is the flags that say how much an application may hold.
type room struct {
	flags                                                 *pflag.FlagSet
	globalInts, globalBytes, localInts, localBytes, pages uint32
}

func newRoom(flags *pflag.FlagSet, creates bool) *room {
	r := &room{flags: flags}
	flags.Uint32Var(&r.globalInts, "global-ints", 0, "room for this many integers in its own state")
	flags.Uint32Var(&r.globalBytes, "global-bytes", 0, "room for this many byte strings in its own state")
	if creates {
		flags.Uint32Var(&r.localInts, "local-ints", 0, "room for this many integers in each account that opts in")
		flags.Uint32Var(&r.localBytes, "local-bytes", 0, "room for this many byte strings in each account that opts in")
	}
	flags.Uint32Var(&r.pages, "extra-pages", 0,
		"room for programs beyond 2,048 bytes, in pages of that size (default what they need)")
	return r
}

func (r *room) choose(flag string, given uint32, usual uint64) uint64 {
	if r.flags.Changed(flag) {
		return uint64(given)
	}
	return usual
}

// set gives a call with its programs what the flags say, or else at least so much.
func (r *room) set(c *txn.Call, global, local txn.Schema, pages uint32) {
	needed := max(uint64(pages), uint64((len(c.Approval)+len(c.Clear)-1)/txn.PageBytes))
	c.ExtraPages = uint32(r.choose("extra-pages", r.pages, min(needed, txn.MaxExtraPages)))
	c.GlobalSchema.Uints = r.choose("global-ints", r.globalInts, global.Uints)
	c.GlobalSchema.Bytes = r.choose("global-bytes", r.globalBytes, global.Bytes)
	c.LocalSchema.Uints = r.choose("local-ints", r.localInts, local.Uints)
	c.LocalSchema.Bytes = r.choose("local-bytes", r.localBytes, local.Bytes)
}

// resize has an update grow the application to what its new programs need. It sets nothing if nothing changes,
// since whoever sets the sizes takes over their deposit.
func (r *room) resize(c *txn.Call, now *api.AppParams, needed txn.Schema) error {
	has := txn.Schema{Uints: now.GlobalSchema.Uints, Bytes: now.GlobalSchema.Bytes}
	grown := txn.Schema{Uints: max(has.Uints, needed.Uints), Bytes: max(has.Bytes, needed.Bytes)}
	r.set(c, grown, txn.Schema{}, now.ExtraPages)
	switch {
	case c.GlobalSchema == has && c.ExtraPages == now.ExtraPages:
		c.GlobalSchema, c.ExtraPages = txn.Schema{}, 0
	case c.GlobalSchema == txn.Schema{} && c.ExtraPages == 0:
		return errors.New("an update cannot take away all room: keep one value of state, or one extra page")
	default:
		c.RejectVersion = now.Version + 1 // Or else this could take away what an update in between has added.
	}
	return nil
}

// size is what an update has changed an application's room to.
type size struct {
	GlobalInts  uint64 `json:"global_ints"`
	GlobalBytes uint64 `json:"global_bytes"`
	ExtraPages  uint32 `json:"extra_pages"`
}

func (s size) String() string {
	return fmt.Sprintf("for %d integers, %d byte strings and %d extra pages; the sender holds the deposit for all",
		s.GlobalInts, s.GlobalBytes, s.ExtraPages)
}
