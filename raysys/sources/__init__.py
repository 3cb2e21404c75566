"""Files as users download and save them, streamed into one small summary per file."""
