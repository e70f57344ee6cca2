package accounts

// cursor returns the next entry by address, which is good until the next call, or nil at the end.
type cursor func() (entry, error)

// merge visits each address of some cursors once, in order, with the entry of the last cursor that has it.
func merge(cursors []cursor, visit func(entry) error) (err error) {
	heads := make([]entry, len(cursors))
	for i, next := range cursors {
		if heads[i], err = next(); err != nil {
			return err
		}
	}
	for {
		least := -1
		for i, head := range heads {
			if head == nil {
				continue
			}
			order := -1
			if least >= 0 {
				order = compare(head.address(), heads[least].address())
			}
			if order == 0 { // The earlier cursor's entry is out of date.
				if heads[least], err = cursors[least](); err != nil {
					return err
				}
			}
			if order <= 0 {
				least = i
			}
		}
		if least < 0 {
			return nil
		}
		if err := visit(heads[least]); err != nil {
			return err
		}
		if heads[least], err = cursors[least](); err != nil {
			return err
		}
	}
}
