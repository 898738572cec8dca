"""The earlier graders that the Raurale papers compare with: TFDfeat, IBIfeat and GSVfeat."""
