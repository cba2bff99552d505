"""One plain function a stage, which knows no file. `simulate` and the workflow both call them; `order` says when."""
