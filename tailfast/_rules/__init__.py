"""One module for each rule that chooses k. `registry` names them, and `selection` applies one."""
