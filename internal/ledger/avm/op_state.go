package avm

import (
	"bytes"
	"slices"
)

func opOptedIn(m *machine) {
	app := m.popUint()
	m.push(truth(m.ledger.Has(m.locals(m.pop(), app))))
}

func (m *machine) globals() Store { return Store{App: m.app} }

func (m *machine) get(s Store, key []byte) (Value, bool) {
	if m.tracer != nil {
		m.tracer.Touching(s, false, key)
	}
	v, found := m.ledger.Get(s, key)
	if !found && !m.ledger.Has(s) {
		if !s.Local {
			fail("app %d does not exist", s.App)
		}
		fail("cannot fetch key, %s has not opted in to app %d", s.Account, s.App)
	}
	return v, found
}

func opGlobalGet(m *machine) {
	v, _ := m.get(m.globals(), m.popBytes())
	m.push(v)
}

func opGlobalGetEx(m *machine) {
	key := m.popBytes()
	m.pushFound(m.get(Store{App: m.application(m.popUint(), true)}, key))
}

func opLocalGet(m *machine) {
	key := m.popBytes()
	v, _ := m.get(m.locals(m.pop(), 0), key)
	m.push(v)
}

func opLocalGetEx(m *machine) {
	key, app := m.popBytes(), m.popUint()
	m.pushFound(m.get(m.locals(m.pop(), app), key))
}

func (m *machine) put(s Store, key []byte, v Value) {
	old, found := m.get(s, key)
	switch {
	case len(key) > MaxKeyBytes:
		fail("key too long: length was %d, maximum is %d", len(key), MaxKeyBytes)
	case len(v.Bytes) > MaxKeyValueBytes:
		fail("value too long for key 0x%x: length was %d", key, len(v.Bytes))
	case len(key)+len(v.Bytes) > MaxKeyValueBytes:
		fail("key/value total too long for key 0x%x: sum was %d", key, len(key)+len(v.Bytes))
	}
	differs := !found || !old.Equal(v)
	if differs {
		succeed(m.ledger.Put(s, key, v))
	}
	m.record(Change{Store: s, Key: key, Value: v}, differs)
}

func (m *machine) delete(s Store, key []byte) {
	_, found := m.get(s, key)
	if found {
		m.ledger.Delete(s, key)
	}
	m.record(Change{Store: s, Key: key, Deleted: true}, found)
}

func (m *machine) record(c Change, differs bool) {
	if m.tracer != nil {
		m.tracer.Changed(c, false)
	}
	if !differs {
		return
	}
	c.Key = m.keep(c.Key)
	if c.Value.IsBytes() {
		c.Value.Bytes = m.keep(c.Value.Bytes)
	}
	changes := m.txn.Changes
	m.scan(64 * len(changes))
	i := slices.IndexFunc(changes, func(d Change) bool { return bytes.Equal(d.Key, c.Key) && d.Store == c.Store })
	if i >= 0 {
		changes[i] = c
	} else {
		m.scan(keptByteScans * 128)
		m.txn.Changes = append(changes, c)
	}
}

func opGlobalPut(m *machine) {
	v := m.pop()
	m.put(m.globals(), m.popBytes(), v)
}

func opGlobalDel(m *machine) { m.delete(m.globals(), m.popBytes()) }

func opLocalPut(m *machine) {
	v, key := m.pop(), m.popBytes()
	m.put(m.writableLocals(m.pop()), key, v)
}

func opLocalDel(m *machine) {
	key := m.popBytes()
	m.delete(m.writableLocals(m.pop()), key)
}
