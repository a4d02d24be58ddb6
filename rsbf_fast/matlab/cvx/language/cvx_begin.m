function cvx_begin(varargin)
% Opens a block, and forgets one that an error or Ctrl-C has left open.
global rsbf_tape rsbf_records
persistent blocks
rsbf_cvx_reclaim();
words = lower(varargin);
for word = words
    if ~any(strcmp(word{1}, {'quiet', 'sdp', 'gp'}))
        rsbf_cvx_error('cvx_begin', ['it takes quiet, sdp and gp, not ' word{1}]);
    end
end
if ~isempty(rsbf_tape) && rsbf_tape.open && rsbf_tape.count > 1 && evalin('caller', 'exist(''cvx_problem'', ''var'')')
    warning('rsbf:note', 'cvx_begin%s: an unfinished block is dropped; is cvx_end missing?', rsbf_cvx_place());
end
if isempty(blocks)
    blocks = double(tic()); % so that no number comes twice, even after CLEAR FUNCTIONS
end
blocks = blocks + max(1, eps(blocks));
rsbf_tape = struct('open', true, 'block', blocks, 'modes', sprintf('%s ', 'block', words{:}), ...
    'began', tic(), 'count', 1, 'lasts', 0, 'declared', struct()); % `lasts` has the number of each record's last entry
rsbf_tape.cvx_quiet = any(strcmp(words, 'quiet')) || cvx_quiet();
rsbf_records = {{'filler'; [0 0]; {0}; dbstack()}};
assignin('caller', 'cvx_problem', blocks); % it marks the block's own workspace
end
