package gossip

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/allot-ledger/allot/internal/agreement"
	"github.com/allot-ledger/allot/internal/codec"
)

const (
	requestProtocol = "/allot/1/request"

	maxRequestBytes = 1 << 20
	// MaxReplyBytes holds the largest block or certificate.
	MaxReplyBytes = maxFrameBytes

	// maxServed bounds one peer's requests under way, and replyTime how long each may hold its reply in memory.
	maxServed = 8
	replyTime = time.Minute
)

// Request asks a peer's Handler.Serve. It gives up when ctx ends or the peer falls silent.
func (n *Net) Request(ctx context.Context, to agreement.Peer, request []byte) ([]byte, error) {
	l := n.links.get(to)
	if l == nil {
		return nil, errors.New("the peer has left")
	}
	stream, err := n.host.NewStream(network.WithNoDial(ctx, "request"), l.id, requestProtocol)
	if err != nil {
		return nil, err
	}
	defer stream.Reset() //nolint:errcheck // The stream is done with.
	defer context.AfterFunc(ctx, func() { _ = stream.Reset() })()
	if _, err := stream.Write(codec.AppendBlob(nil, request)); err != nil {
		return nil, err
	}
	reply, err := readFrame(impatient{stream, maxSilence}, 1+MaxReplyBytes)
	if err != nil {
		return nil, err
	}
	r := codec.NewReader(reply)
	if served := r.Bool(); !served {
		return nil, fmt.Errorf("the peer answers %.200q", r.Take(r.Len()))
	}
	return reply[1:], nil
}

func (n *Net) serve(stream network.Stream) {
	defer stream.Close()
	l := n.links.find(stream.Conn().RemotePeer())
	if l == nil {
		return
	}
	defer l.serving.Add(-1)
	if l.serving.Add(1) > maxServed || stream.SetDeadline(time.Now().Add(replyTime)) != nil {
		return
	}
	request, err := readFrame(stream, maxRequestBytes)
	if err != nil {
		return
	}
	reply, err := n.handler.Serve(l.handle, request)
	if err != nil {
		reply = []byte(err.Error())
	}
	if _, err := stream.Write(codec.AppendBool(codec.AppendCount(nil, 1+len(reply)), err == nil)); err == nil {
		_, _ = stream.Write(reply) // The peer will ask someone else.
	}
}
