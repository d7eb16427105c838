"""The binary policies of Novomodelo: FlatBuffers in `manifest.bin` and `cuts/NNN.bin`."""
