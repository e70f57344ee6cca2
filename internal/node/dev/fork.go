package dev

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/dev/image"
	"github.com/allot-ledger/allot/internal/node/dev/origin"
	"github.com/allot-ledger/allot/internal/serve/upstream"
)

const (
	pointName  = "fork.json"
	originName = "origin"
)

// ForkIn returns where the network in a folder has left its origin, if it is a fork.
func ForkIn(dir config.Dir) (p origin.Point, isFork bool, err error) {
	p, err = readFile[origin.Point](dir.Path(pointName))
	if errors.Is(err, fs.ErrNotExist) {
		return p, false, nil
	}
	return p, err == nil, err
}

// ForgetFork removes what BeginFork has left in a folder that never got its genesis.
func ForgetFork(dir config.Dir) error {
	if _, isFork, err := ForkIn(dir); !isFork {
		return err
	}
	if err := os.RemoveAll(dir.Path(originName)); err != nil {
		return err
	}
	return os.Remove(dir.Path(pointName))
}

// BeginFork makes an empty folder that of a fork of a network as it is now.
func BeginFork(ctx context.Context, dir config.Dir, address upstream.Address) (*origin.Origin, error) {
	p, err := origin.Survey(ctx, address)
	if err != nil {
		return nil, err
	}
	if err := writeFile(dir.Path(pointName), p); err != nil {
		return nil, err
	}
	return ResumeFork(dir, address, p)
}

// ResumeFork opens the origin of the fork in a folder, with all that has been read from it.
func ResumeFork(dir config.Dir, address upstream.Address, p origin.Point) (*origin.Origin, error) {
	return origin.Open(image.NewDisk(), dir.Path(originName), address, p)
}
