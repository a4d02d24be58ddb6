function cvx_begin(varargin)
% Opens a block, and forgets one that an error or Ctrl-C has left open.
global rsbf_tape
persistent blocks
rsbf_cvx_reclaim();
words = lower(varargin);
for word = words
    if ~any(strcmp(word{1}, {'quiet', 'sdp', 'gp'}))
        rsbf_cvx_error('cvx_begin', ['it takes quiet, sdp and gp, not ' word{1}]);
    end
end
if isempty(blocks)
    blocks = double(tic()); % so that no number comes twice, even after CLEAR FUNCTIONS
end
blocks = blocks + max(1, eps(blocks));
rsbf_tape = struct('open', true, 'block', blocks, 'modes', sprintf('%s ', 'block', words{:}), ...
    'quiet', any(strcmp(words, 'quiet')) || cvx_quiet(), 'began', tic(), ...
    'entries', 0, 'records', {{{'filler'; [0 0]; {0}; dbstack()}}});
end
