package gossip

import (
	"context"
	"encoding/binary"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"google.golang.org/protobuf/encoding/protowire"
)

const (
	// publishField numbers the messages in a gossipsub frame.
	publishField protowire.Number = 2
	// messagesPerFrame keeps their topics and lengths, which take under 64 bytes each, within maxControlBytes.
	messagesPerFrame = maxControlBytes / 64
)

// splittingHost makes up for a mismatch in gossipsub. A receiver counts each message's topic as
// control data and a sender does not, so the reply to a long IWANT would reset the stream.
type splittingHost struct{ host.Host }

func (h splittingHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	s, err := h.Host.NewStream(ctx, id, protocols...)
	if err != nil {
		return nil, err
	}
	return splittingStream{s}, nil
}

type splittingStream struct{ network.Stream }

// Write takes one whole frame, which is how gossipsub writes.
func (s splittingStream) Write(frame []byte) (int, error) {
	size, head := binary.Uvarint(frame)
	if size <= maxControlBytes || size != uint64(len(frame)-head) {
		return s.Stream.Write(frame)
	}
	for rest := frame[head:]; len(rest) > 0; {
		cut := firstPart(rest)
		if cut == len(frame)-head {
			return s.Stream.Write(frame)
		}
		if _, err := s.Stream.Write(protowire.AppendBytes(nil, rest[:cut])); err != nil {
			return 0, err
		}
		rest = rest[cut:]
	}
	return len(frame), nil
}

// firstPart returns the length of the fields that may share a frame:
// some messages, or what gossipsub has measured itself.
func firstPart(fields []byte) (length int) {
	for messages := 0; length < len(fields); {
		number, _, size := protowire.ConsumeField(fields[length:])
		switch isMessage := number == publishField; {
		case size < 0:
			return len(fields)
		case messages == messagesPerFrame, length > 0 && isMessage != (messages > 0):
			return length
		case isMessage:
			messages++
		}
		length += size
	}
	return length
}
