package api

import "bytes"

// Present returns nil for bytes that are all zero, which stands for "none" in a key, a hash or a signature.
func Present(array []byte) []byte {
	if len(bytes.TrimLeft(array, "\x00")) == 0 {
		return nil
	}
	return array
}

// Listed turns a nil slice into an empty one, so that JSON does not write null.
func Listed[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// Optional turns an empty slice into nil, so that MessagePack leaves it out.
func Optional[T any](items []T) []T {
	if len(items) == 0 {
		return nil
	}
	return items
}

// Each converts every item of a list. It returns nil for an empty one.
func Each[From, To any](items []From, convert func(From) To) []To {
	if len(items) == 0 {
		return nil
	}
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
