package operate

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/allot-ledger/allot/internal/serve/health"
)

func TestAMultisigAdmitsAndRemovesAMember(t *testing.T) {
	s := newSite(t)
	board := decode[struct{ Address string }](s, s.run("key multisig board 2 %s %s %s --json", addressOf("x"), addressOf("y"), addressOf("z"))).Address
	defer os.Remove(filepath.Join(os.Getenv("ALLOT_HOME"), "keys", "board.json"))
	s.write("alloc.csv", fmt.Sprintf("address,amount\n%s,100\n%s,1\n", board, addressOf("erin")))
	s.found("--alloc @alloc.csv --authority board", "founder")
	s.join("erin", "founder")
	s.start("founder", "--p2p.allow", decode[struct {
		Peer string `json:"peer_id"`
	}](s, s.run("member ticket %s --dir @erin --json", addressOf("erin"))).Peer)
	erin := s.start("erin")
	s.awaitReady("founder", "erin")
	s.run("voting register %s --dir @erin -o @register.tx", addressOf("erin"))
	s.signAndSend("register.tx", "erin", "erin")
	s.awaitKeys("erin", health.NotAMember)

	s.refused("add -o FILE", "member admit %s %s", addressOf("erin"), s.client("founder"))
	s.run("member admit %s -o @admit.tx %s", addressOf("erin"), s.client("founder"))
	s.refused("see `allot tx sign`", "tx send @admit.tx %s", s.client("founder"))
	s.signAndSend("admit.tx", "founder", "x", "z")
	if status := s.awaitKeys("erin", health.Voting); voterIn(status, "erin").Share != 0.5 {
		t.Fatalf("one coin beside a million has the share %v", voterIn(status, "erin").Share)
	}
	s.awaitVote("founder", "erin")

	s.run("member remove %s -o @remove.tx --dir @founder", addressOf("erin"))
	s.signAndSend("remove.tx", "founder", "y", "x")
	s.awaitRefusal("erin", health.ShutOut)
	erin.stop()
	s.awaitRounds("founder", 3)
	s.refused("the only voter", "member remove %s -o @never.tx --dir @founder", addressOf("founder"))
}
