package avm

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// check refuses a program that is malformed anywhere, even where it would never run.
// Before there were loops, the budget had to cover all of a program's instructions.
func check(program []byte, mode Mode, r rules.Rules, least Version, budget Cost) error {
	v, pc, err := versionFrom(program, least)
	if err != nil {
		return err
	}
	if last := LastVersion(r); v > last {
		return fmt.Errorf("program version %d greater than protocol supported version %d", v, last)
	}
	const starts, targeted = 1, 2
	marks := make([]uint8, len(program)+1)
	var in instruction
	var total Cost
	for ; pc < len(program); pc = in.end {
		marks[pc] |= starts
		if err := in.decode(program, v, pc); err != nil {
			return fmt.Errorf("pc=%3d %w", pc, err)
		}
		if err := in.checkUse(program, mode, r); err != nil {
			return fmt.Errorf("pc=%3d %w", pc, err)
		}
		for _, target := range in.targets {
			switch {
			case target < in.end && v < sinceLoops:
				return fmt.Errorf("pc=%3d negative branch offset %x", pc, target-in.end)
			case target < 0 || target > len(program) || target == len(program) && v < 2:
				return fmt.Errorf("pc=%3d branch target %d outside of program", pc, target)
			case target < in.end && marks[target]&starts == 0:
				return fmt.Errorf("pc=%3d back branch target %d is not an aligned instruction", pc, target)
			}
			marks[target] |= targeted
		}
		for inside := pc + 1; inside < in.end; inside++ {
			if marks[inside]&targeted != 0 {
				return fmt.Errorf("pc=%3d branch target %d is not an aligned instruction", pc, inside)
			}
		}
		total += in.prices[0].base
		if v < sinceLoops && total > budget {
			return fmt.Errorf("pc=%3d static cost budget of %d exceeded", pc, budget)
		}
	}
	return nil
}

func (in *instruction) checkUse(program []byte, mode Mode, r rules.Rules) error {
	if in.name == "falcon_verify" && !r.Falcon {
		return fmt.Errorf("%s is %w on this network's rules", in.name, txn.ErrUnsupported)
	}
	if !in.mode.allows(mode) {
		return fmt.Errorf("%s not allowed in current mode", in.name)
	}
	if _, ok := in.priceAt(program[in.pc:]); !ok {
		return fmt.Errorf("invalid %s field %d", in.name, in.small[0])
	}
	return nil
}

// versionFrom is VersionOf for a group whose fields an older program would overlook.
func versionFrom(program []byte, least Version) (Version, int, error) {
	v, start, err := VersionOf(program)
	if err == nil && v < least {
		err = fmt.Errorf("program version must be >= %d for this transaction group, but have version %d", least, v)
	}
	return v, start, err
}

func checkAccess(v Version, c *txn.Call) error {
	if v < sinceSharing && len(c.Access) > 0 {
		return errors.New("pre-sharedResources program cannot be invoked with tx.Access")
	}
	return nil
}

// CheckVersions refuses the pair of programs that a call sets, if their versions cannot go together.
func CheckVersions(c *txn.Call) error {
	approval, _, err := VersionOf(c.Approval)
	if err != nil {
		return fmt.Errorf("bad ApprovalProgram: %w", err)
	}
	clear, _, err := VersionOf(c.Clear)
	if err != nil {
		return fmt.Errorf("bad ClearStateProgram: %w", err)
	}
	if approval != clear && max(approval, clear) >= sinceInnerCalls {
		return fmt.Errorf("program version mismatch: %d != %d", approval, clear)
	}
	return nil
}

// CheckUpdate refuses a call, which has passed CheckVersions, if it replaces a program with one of an earlier version.
func CheckUpdate(app *App, c *txn.Call) error {
	if err := checkDowngrade("approval", app.Approval, c.Approval); err != nil {
		return err
	}
	return checkDowngrade("clearstate", app.Clear, c.Clear)
}

func checkDowngrade(name string, old, program []byte) error {
	was, _, _ := VersionOf(old)
	if v, _, _ := VersionOf(program); was >= sinceLoops && v < was {
		return fmt.Errorf("%s program version downgrade: %d < %d", name, v, was)
	}
	return nil
}
