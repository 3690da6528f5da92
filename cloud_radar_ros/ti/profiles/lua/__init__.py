"""Works out what a Lua script computes, without running it: nothing here reaches a file, process or network."""
