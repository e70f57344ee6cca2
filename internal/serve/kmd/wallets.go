package kmd

import (
	"errors"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// driver is the name by which SDKs ask for a wallet whose keys are in a file.
const driver = "sqlite"

type walletJSON struct {
	ID            vault.ID `json:"id"`
	Name          string   `json:"name"`
	Driver        string   `json:"driver_name"`
	DriverVersion int      `json:"driver_version"`
	MnemonicUX    bool     `json:"mnemonic_ux"`
	Transactions  []string `json:"supported_txs"`
}

func describe(l vault.Label) walletJSON {
	return walletJSON{l.ID, l.Name, driver, vault.Version, false, []string{"pay", "keyreg"}}
}

type walletReply struct {
	Wallet walletJSON `json:"wallet"`
}

func (s *service) listWallets(w http.ResponseWriter, _ *http.Request) error {
	wallets := []walletJSON{}
	for _, label := range s.vault.List() {
		wallets = append(wallets, describe(label))
	}
	return web.WriteJSON(w, map[string][]walletJSON{"wallets": wallets})
}

func (s *service) createWallet(r *request) (walletReply, error) {
	if r.Driver != driver && r.Driver != "" {
		return walletReply{}, badRequest("unknown wallet driver %.40q: the only one is %q", r.Driver, driver)
	}
	master, err := fixed[vault.Master]("master_derivation_key", r.Master)
	if err != nil {
		return walletReply{}, err
	}
	label, err := s.vault.Create(r.Name, r.Password, master)
	return walletReply{describe(label)}, err
}

func (s *service) renameWallet(r *request) (walletReply, error) {
	w, err := s.vault.Open(r.ID, r.Password)
	if err != nil {
		return walletReply{}, err
	}
	defer w.Close()
	err = w.Rename(r.Name)
	return walletReply{describe(w.Label())}, err
}

type tokenReply struct {
	Token string `json:"wallet_handle_token"`
}

func (s *service) initHandle(r *request) (reply tokenReply, err error) {
	w, err := s.vault.Open(r.ID, r.Password)
	if errors.Is(err, vault.ErrPassword) {
		return reply, web.Errorf(http.StatusUnauthorized, "%w", err)
	} else if err == nil {
		reply.Token, err = s.handles.add(w)
	}
	return reply, err
}

func (s *service) releaseHandle(r *request) (done, error) { return done{}, s.handles.release(r.Handle) }

type handleReply struct {
	Handle struct {
		Wallet  walletJSON `json:"wallet"`
		Seconds int64      `json:"expires_seconds"`
	} `json:"wallet_handle"`
}

func (s *service) renewHandle(r *request) (handleReply, error) { return s.lookAt(r.Handle, true) }

func (s *service) describeHandle(r *request) (handleReply, error) { return s.lookAt(r.Handle, false) }

func (s *service) lookAt(token string, renew bool) (reply handleReply, err error) {
	w, left, err := s.handles.use(token, renew)
	if err != nil {
		return reply, err
	}
	defer w.Close()
	reply.Handle.Wallet, reply.Handle.Seconds = describe(w.Label()), int64(left/time.Second)
	return reply, nil
}

type masterReply struct {
	Master []byte `json:"master_derivation_key"`
}

func exportMaster(w *vault.Wallet, _ *request) (masterReply, error) {
	master := w.Master()
	return masterReply{master[:]}, nil
}
