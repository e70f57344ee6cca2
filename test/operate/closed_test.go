package operate

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// foundClosed founds a permissioned network whose authority is "board".
func (s site) foundClosed(flags string, names ...string) {
	s.write("alloc.csv", fmt.Sprintf("address,amount\n%s,100\n", addressOf("board")))
	s.found("--alloc @alloc.csv --authority "+addressOf("board").String()+" "+flags, names...)
}

// order writes a member command's transaction at a node, has it signed, and waits until it is final.
func (s site) order(node, signer, format string, values ...any) {
	s.Helper()
	s.run("member %s --dir @%s -o @order.tx", fmt.Sprintf(format, values...), node)
	s.signAndSend("order.tx", node, signer)
	s.check(os.Remove(s.path("order.tx")))
}

func (s site) awaitRefusal(node string, why health.Admission) health.Status {
	s.Helper()
	return s.await(node, "to be refused", func(status health.Status) bool { return status.Admission == why })
}

func (s site) awaitPeers(node string, names ...string) {
	s.Helper()
	s.await(node, fmt.Sprint("to have the peers ", names), func(status health.Status) bool {
		return slices.EqualFunc(status.Connected, names, func(p health.Neighbour, name string) bool { return p.Name == name })
	})
}

func soakOnly(t *testing.T) {
	if os.Getenv("ALLOT_SOAK") == "" {
		t.Skip("this takes half a minute: set ALLOT_SOAK=1")
	}
}

func TestOnlyMembersNodesReadAPermissionedNetwork(t *testing.T) {
	s := newSite(t)
	s.foundClosed("", "acme", "bolt", "cedar", "delta")
	s.contains(s.run("genesis check @acme/genesis.json --failure 0.01"), "closed: a node admits only")
	settings := s.read("acme/config.toml")
	for _, name := range []string{"stranger", "replica"} {
		s.join(name, "delta")
	}
	s.run("init --dir @erin --name Erin --account %s --host %s --api.listen 127.0.0.1:0", addressOf("erin"), paytest.FreeHost(t))
	joining := "init --dir @erin --genesis @acme/genesis.json --peer @delta/operator.json"
	s.refused("add --newcomer", "%s", joining)
	s.run("%s --newcomer", joining)
	for _, name := range []string{"acme", "bolt", "cedar", "delta", "stranger"} {
		s.start(name)
	}
	s.awaitReady("acme", "delta")

	s.order("acme", "board", "admit @erin/operator.json --amount 1")
	replica := decode[struct {
		Ticket string
		Peer   string `json:"peer_id"`
	}](s, s.run("member ticket delta --dir @replica --json"))
	s.refused("is not for the account", "member vouch bolt %s --dir @acme -o @never.tx", replica.Ticket)
	s.refused("must consent", "member vouch bolt %s --dir @acme -o @never.tx", replica.Peer)
	s.refused("too like", "member admit %s --name ACRNE --dir @acme -o @never.tx", addressOf("x"))
	s.write("ticket.txt", "\n")
	s.refused("no ticket was given", "member vouch delta @ticket.txt --dir @acme -o @never.tx")
	s.write("ticket.txt", replica.Ticket+"\r\n")
	s.order("acme", "delta", "vouch delta @ticket.txt")
	erin := s.start("erin")
	s.start("replica")
	s.awaitPeers("acme", "Erin", "bolt", "cedar", "delta", "delta")
	s.awaitPeers("erin", "acme", "bolt", "cedar", "delta", "delta")
	s.contains(s.run("member list --dir @acme"), "Erin\n", replica.Peer+"  connected")

	stranger := s.awaitRefusal("stranger", health.NotVouchedFor)
	s.contains(stranger.Summary, "allot member ticket")
	s.refused("allot member ticket", "voting register %s --dir @stranger -o @never.tx", addressOf("erin"))
	s.refused("allot member ticket", "member vouch acme @stranger --dir @stranger -o @never.tx")
	s.run("init --dir @poser --name poser --account %s", addressOf("bolt"))
	for _, verb := range []string{"admit", "remove"} {
		s.refused(`of the member "bolt"`, "member %s @poser/operator.json --dir @acme -o @never.tx", verb)
	}
	s.await("delta", "to name the stranger", func(status health.Status) bool {
		return slices.ContainsFunc(status.TurnedAway, func(p health.TurnedAway) bool { return p.Peer == stranger.PeerID })
	})

	s.awaitReady("erin", "replica")
	s.awaitVote("acme", "bolt")
	s.order("acme", "board", "remove delta")
	removed := s.status("acme").Final
	s.awaitPeers("acme", "Erin", "bolt", "cedar")
	s.awaitRefusal("delta", health.ShutOut)

	// Erin's only static peer is gone for good.
	erin.stop()
	s.awaitRounds("acme", 10)
	s.start("erin")
	s.awaitReady("erin")
	s.run("voting register %s --dir @erin -o @register.tx", addressOf("erin"))
	s.signAndSend("register.tx", "erin", "erin")
	if voter := voterIn(s.awaitKeys("erin", health.Voting), "erin"); voter.Name != "Erin" {
		t.Errorf("the new voter is %+v", voter)
	}
	s.awaitVote("acme", "erin")
	for name, most := range map[string]int{"stranger": 0, "delta": int(removed) + 4, "replica": int(removed) + 4} {
		if final := s.status(name).Final; int(final) > most {
			t.Errorf("%s has round %d, after a removal by round %d", name, final, removed)
		}
	}
	if s.read("acme/config.toml") != settings || !strings.Contains(s.run("status --dir @acme"), "has been removed") {
		t.Error("acme's settings have changed, or its status does not say whom it refuses")
	}
}

func TestAReplayPassesTheRemovalOfItsOnlyPeer(t *testing.T) {
	soakOnly(t)
	s := newSite(t)
	s.foundClosed("", "acme", "bolt")
	s.join("late", "bolt")
	s.start("acme")
	s.start("bolt")
	s.awaitReady("acme", "bolt")
	s.order("acme", "board", "remove bolt")
	s.awaitRefusal("bolt", health.ShutOut) // Only after the look-back, which acme could not pass alone.
	s.awaitRounds("acme", 150)
	s.order("acme", "board", "admit %s", addressOf("bolt")) // Its voting key gets it in.
	s.order("acme", "acme", "vouch acme @late")
	s.awaitReady("bolt")
	s.start("late", "--p2p.discover=false")
	s.awaitReady("late")
}

func TestAClosedNetworkTakesASnapshotsJoinerAndAReplacedMachine(t *testing.T) {
	soakOnly(t)
	s := newSite(t)
	s.foundClosed("--param checkpoint_interval=16", "acme", "bolt")
	s.join("joiner", "acme")
	s.join("spare", "acme")
	acme, bolt := s.start("acme"), s.start("bolt")
	s.awaitReady("acme", "bolt")
	s.order("acme", "board", "admit %s --name Erin --ticket @joiner", addressOf("erin"))
	trusted := s.awaitRounds("acme", 60)
	s.start("joiner", fmt.Sprintf("--chain.trusted_block %d:%s", trusted.Final, trusted.FinalHash))
	s.awaitReady("joiner")
	s.contains(s.run("member list --dir @joiner"), "Erin\n", "this node")

	// No order can be confirmed any more, so one operator lists the new machine.
	bolt.stop()
	s.start("spare")
	spare := s.awaitRefusal("spare", health.NotVouchedFor)
	acme.stop()
	acme = s.start("acme", "--p2p.allow "+spare.PeerID)
	s.await("spare", "to find the stall", func(status health.Status) bool {
		return status.Condition == health.Stalled && status.Final > trusted.Final
	})
	s.importKey("bolt")
	s.run("restart --dir @spare --new-key %s --yes", addressOf("bolt"))
	s.await("acme", "to hear of the new key", func(status health.Status) bool { return status.Pending > 0 && status.Restart != nil })
	s.run("restart --dir @acme --yes")
	s.awaitVote("acme", "bolt")
	acme.stop()
	s.start("acme")
	s.awaitVote("acme", "bolt")
}

func TestARemovedVoterIsLetBackInIfTheNetworkStallsInTheLookBack(t *testing.T) {
	soakOnly(t)
	s := newSite(t)
	s.foundClosed("--param lookback=100", "acme", "bolt", "cedar", "delta")
	nodes := s.startAll("acme", "bolt", "cedar", "delta")
	s.awaitVote("acme", "bolt")
	s.order("acme", "board", "remove delta")
	removed := s.awaitRefusal("delta", health.ShutOut).Final
	nodes["cedar"].stop()
	s.await("delta", "to vote again", func(status health.Status) bool { return status.Final > removed+90 })
}
