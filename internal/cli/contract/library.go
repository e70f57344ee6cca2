package contract

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/cli/appread"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
)

// library is a session that knows its network, and the files of the applications there.
type library struct {
	*session.Session
	*appread.Library
	params client.Params
}

func openLibrary(s *session.Session) (*library, error) {
	params, err := s.Params()
	if err != nil {
		return nil, err
	}
	return &library{s, appread.Open(s.Cmd, s.Node, params.GenesisHash, s.Labeler()), params}, nil
}

// openApp finds the application whose number was typed.
func openApp(s *session.Session, number string) (*library, base.AppID, *api.AppParams, error) {
	id, err := session.ParseAppID(number)
	if err != nil {
		return nil, 0, nil, err
	}
	l, err := openLibrary(s)
	if err != nil {
		return nil, 0, nil, err
	}
	app, err := l.Existing(id)
	return l, id, app, err
}
