package keyring

import (
	"errors"
	"os"
	"unsafe"

	"golang.org/x/sys/windows"
)

func (osDisk) Stamp(path string) (Stamp, error) {
	file, err := os.Open(path)
	if err != nil {
		return Stamp{}, err
	}
	defer file.Close()
	var info windows.ByHandleFileInformation
	var basic struct { // FILE_BASIC_INFO
		created, accessed, written, changed uint64
		attributes, _                       uint32
	}
	handle := windows.Handle(file.Fd())
	err = errors.Join(
		windows.GetFileInformationByHandle(handle, &info),
		windows.GetFileInformationByHandleEx(handle, windows.FileBasicInfo, (*byte)(unsafe.Pointer(&basic)),
			uint32(unsafe.Sizeof(basic))),
	)
	number := uint64(info.FileIndexHigh)<<32 | uint64(info.FileIndexLow)
	return Stamp{Number: number, ChangedNanos: 100 * basic.changed}, err
}
