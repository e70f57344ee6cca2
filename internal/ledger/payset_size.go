package ledger

// PaysetSize returns the bytes of all the block's transactions, without reading any.
func (b *BlockReader) PaysetSize() (size int, _ error) {
	err := b.viewPlaces(func(p places) { _, size = p.bounds(p.len() - 1) })
	return size, err
}
