package ba

import (
	"encoding/binary"
	"fmt"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	// MaxValueBytes is the longest value. To agree on something longer, agree on its hash.
	MaxValueBytes = 1 << 20
	// MaxMessageBytes is the longest message that a [Transport] has to carry.
	MaxMessageBytes = headerBytes + MaxValueBytes

	wireVersion = 1
	headerBytes = 6 // version, step, kind
)

type kind uint8

const (
	kindNothing kind = iota // GC: no value had a quorum
	kindValue               // GC: a value
	kindBit                 // BBA★ steps 1 and 2
	kindCoin                // BBA★ step 3: a bit and a signature of (r, γ)
	kindHalt                // BBA★: 0* or 1*
)

// message is what one player sends in one step. docs/formats/ba.md specifies its encoding.
type message struct {
	step  Step
	kind  kind
	value string
	bit   Bit
	proof sig.VRFProof
}

func (m message) encode() []byte {
	data := append(binary.BigEndian.AppendUint32([]byte{wireVersion}, uint32(m.step)), byte(m.kind))
	switch m.kind {
	case kindValue:
		data = append(data, m.value...)
	case kindBit, kindHalt:
		data = append(data, byte(m.bit))
	case kindCoin:
		data = append(append(data, byte(m.bit)), m.proof[:]...)
	}
	return data
}

func decode(data []byte) (message, error) {
	if len(data) > 0 && data[0] != wireVersion {
		return message{}, fmt.Errorf("the message has format version %d, and this player knows only %d",
			data[0], wireVersion)
	}
	if len(data) < headerBytes || len(data) > MaxMessageBytes {
		return message{}, fmt.Errorf("the message has %d bytes, outside %d to %d",
			len(data), headerBytes, MaxMessageBytes)
	}
	m := message{step: Step(binary.BigEndian.Uint32(data[1:])), kind: kind(data[headerBytes-1])}
	switch body := data[headerBytes:]; {
	case m.kind == kindNothing && len(body) == 0:
	case m.kind == kindValue:
		m.value = string(body)
	case (m.kind == kindBit || m.kind == kindHalt) && len(body) == 1:
		m.bit = Bit(body[0])
	case m.kind == kindCoin && len(body) == 1+len(m.proof):
		m.bit, m.proof = Bit(body[0]), sig.VRFProof(body[1:])
	default:
		return message{}, fmt.Errorf("no message has kind %d and a body of %d bytes", m.kind, len(body))
	}
	if m.bit > 1 {
		return message{}, fmt.Errorf("the message's bit is %d, not 0 or 1", m.bit)
	}
	return m, nil
}
