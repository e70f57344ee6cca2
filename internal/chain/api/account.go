package api

import "cmp"

// Authorizer returns the address that signs for the account.
func (a Account) Authorizer() Address { return cmp.Or(a.AuthAddr, a.Address) }
