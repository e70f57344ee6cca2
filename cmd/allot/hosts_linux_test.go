package main

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/allot-ledger/allot/internal/serve/health"
)

func (u user) shell(script string) {
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = u.dir
	if out, err := cmd.CombinedOutput(); err != nil {
		u.Fatalf("%s: %v: %s", script, err, out)
	}
}

func TestANewOwnerOrModeHoldsNoKeyButACopyDoes(t *testing.T) {
	u := newFounder(t)
	var disk unix.Statfs_t
	u.check(unix.Statfs(filepath.Join(u.dir, "voter"), &disk))
	if disk.Type != unix.EXT4_SUPER_MAGIC && disk.Type != unix.XFS_SUPER_MAGIC && disk.Type != unix.TMPFS_MAGIC {
		t.Skip("this file system may not tell the two apart")
	}
	const platform = `chown -R "$(id -u):$(id -g)" voter; chmod -R g+rwX voter`
	for range 2 {
		u.shell(platform)
		node := u.start(u.command("node --dir voter"))
		if key := u.awaitRounds("voter").Keys[0]; key.State != health.Voting {
			t.Fatalf("the key is %s", key.State)
		}
		u.shell("rm -rf backup; cp -a voter/keys backup")
		_, _ = node.Process.Kill(), node.Wait()
	}
	u.shell("cp -a backup/. voter/keys; " + platform)
	u.start(u.command("node --dir voter"))
	u.eventually("the restored key is held", func() bool {
		out, _ := u.command("status --dir voter").Output()
		return strings.Contains(string(out), "is a copy, so it is held")
	})
}
