package store

import "cmp"

// Inherit copies from another store what no peer has: the journal, the blocks that were voted for, and the given
// records. What can still be read is copied even if the rest cannot.
func (s *Store) Inherit(from *Store, keys ...[]byte) error {
	b := s.NewBatch()
	err := from.Scan(journalTable.All(), func(key, value []byte) error { b.Set(key, value); return nil })
	for _, key := range keys {
		_, viewErr := from.View(key, func(value []byte) error { b.Set(key, value); return nil })
		err = cmp.Or(err, viewErr)
	}
	writeErr := s.Write(b)
	if err != nil || writeErr != nil {
		return cmp.Or(err, writeErr)
	}
	for r, hashes := range from.chain.saved {
		for _, hash := range hashes {
			k, err := from.Block(r, hash)
			if err == nil {
				err = s.SaveBlock(k)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
